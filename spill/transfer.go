package spill

import "os"

// transfer is a read or write in progress.
type transfer struct{ done chan error }

func startRead(f *os.File, buffer []byte, offset int64) *transfer {
	return start(f.ReadAt, buffer, offset)
}

func startWrite(f *os.File, data []byte, offset int64) *transfer {
	return start(f.WriteAt, data, offset)
}

func start(call func([]byte, int64) (int, error), b []byte, offset int64) *transfer {
	t := &transfer{make(chan error, 1)}
	go func() {
		_, err := call(b, offset)
		t.done <- err
	}()
	return t
}

// wait may be called once.
func (t *transfer) wait() error { return <-t.done }
