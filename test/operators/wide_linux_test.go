package operators

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"testing"

	"oagsrv/test/testkit"
)

// peakAnonymousBytes is the kernel's record of the most that a process has had resident, less the files that it has
// mapped. Those are only the program, as the queries below read no table.
func peakAnonymousBytes(t *testing.T, pid int) int {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err != nil {
		t.Fatal(err)
	}
	field := func(name string) int {
		kilobytes, err := strconv.Atoi(string(regexp.MustCompile(name + `:\s*(\d+) kB`).FindSubmatch(status)[1]))
		if err != nil {
			t.Fatal(err)
		}
		return kilobytes << 10
	}
	return field("VmHWM") - field("RssFile")
}

// These 1,700 values would fit in one batch, and together take more than the limit.
func TestWideValuesStayWithinMemory(t *testing.T) {
	t.Parallel()
	const (
		memory = 64 << 20
		limit  = memory*3/2 + 64<<20
		wide   = "(SELECT i, repeat(i::text, 25000) AS x FROM generate_series(1000, 2699) AS i) AS wide"
	)
	server := testkit.Server(t, "--memory", strconv.Itoa(memory>>20)+"MB")
	conn := server.Connect(t)
	for _, c := range []struct{ sql, want string }{
		{"SELECT count(DISTINCT x) FROM " + wide, "1700|"},
		{"SELECT sum(length(y)) FROM (SELECT lag(x) OVER (ORDER BY x) AS y FROM " + wide + ") AS q", "169900000|"},
		{"SELECT sum(length((SELECT repeat(j::text, 25000) FROM generate_series(i, i) AS j))) FROM " + wide, "170000000|"},
		{"SELECT sum(length(y)) FROM (SELECT string_agg(x, '') AS y FROM " + wide + " GROUP BY i / 4) AS q", "170000000|"},
		{"WITH w AS MATERIALIZED (SELECT x FROM " + wide + ") SELECT count(*) FROM w AS a JOIN w AS b USING (x)", "1700|"},
		{"SELECT length(string_agg(x, '')) FROM " + wide, "error 53200"},
	} {
		if got := answer(t, conn, c.sql); len(got) != 1 || got[0] != c.want {
			t.Errorf("%s gives %s, want %s", c.sql, got, c.want)
		}
		if peak := peakAnonymousBytes(t, server.PID()); peak > limit {
			t.Fatalf("%s took the server to %d MB, over %d", c.sql, peak>>20, limit>>20)
		}
	}
}
