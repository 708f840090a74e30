//go:build !linux || portable

package spill

import "os"

// nameless adds nothing here, so opening a directory to write fails, and the file is named and then removed.
const nameless = 0

// queue does each transfer when it is waited for, through the page cache.
type queue struct{ file *os.File }

func newQueue(file *os.File) *queue     { return &queue{file} }
func (q *queue) start([]*transfer)      {}
func (q *queue) wait(t *transfer) error { return t.finish(q.file) }
func (q *queue) close()                 { _ = q.file.Close() }
