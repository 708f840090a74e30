package importer

import (
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"oagsrv/importer/source"
)

// showProgress draws a bar of how much of some files has been read from now on, until stop is called. With no writer
// or no files it draws nothing.
func showProgress(w io.Writer, verb string, files []*source.File) (stop func()) {
	if w == nil || len(files) == 0 {
		return func() {}
	}
	var size int64
	for _, f := range files {
		size += f.Size
		f.BytesRead.Store(0)
	}
	draw := func() {
		const width = 30
		var read int64
		for _, f := range files {
			read += min(f.BytesRead.Load(), f.Size)
		}
		filled := int(width * read / max(size, 1))
		fmt.Fprintf(w, "\r%s [%s%s] %3d%% of %.1f MB", verb, strings.Repeat("#", filled), strings.Repeat(" ", width-filled),
			100*read/max(size, 1), float64(size)/1e6)
	}
	done := make(chan struct{})
	var drawing sync.WaitGroup
	drawing.Go(func() {
		for ticks := time.Tick(100 * time.Millisecond); ; {
			draw()
			select {
			case <-ticks:
			case <-done:
				fmt.Fprint(w, "\r\x1b[K")
				return
			}
		}
	})
	return func() {
		close(done)
		drawing.Wait()
	}
}
