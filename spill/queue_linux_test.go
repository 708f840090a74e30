//go:build !portable

package spill

import (
	"os"
	"testing"

	"oagsrv/spill/memory"
)

func TestWithoutDirectOrAsynchronousIO(t *testing.T) {
	file := openDir(t, 0).NewFile(memory.NewBudget(1 << 20))
	defer file.Close()
	buffered, err := os.CreateTemp(t.TempDir(), "")
	must(t, err)
	file.disk.queue = &queue{file: buffered, inFlight: map[uint64]*transfer{}}
	run := file.NewRun(testTypes)
	must(t, fill(run, 0, 100), run.Finish(), check(run.Reader(), 0, 100))
	if file.BytesRead() == 0 {
		t.Error("nothing was read from the file")
	}
}
