package vfs

import (
	"errors"
	"io/fs"
	"syscall"

	"oagsrv/internal/pgerr"
)

// Failed gives the failure of an operation on a file its SQLSTATE. It returns nil for nil.
func Failed(verb, path string, err error) error {
	if err == nil {
		return nil
	}
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathError.Err
	}
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) || errors.Is(err, syscall.EFBIG) {
		return pgerr.New(pgerr.DiskFull, "could not %s \"%s\": %v", verb, path, err).WithHint("Check free disk space.")
	}
	return pgerr.New(pgerr.IOError, "could not %s \"%s\": %v", verb, path, err)
}

// Damaged returns the error for a file that does not hold what was written to it.
func Damaged(name, format string, args ...any) *pgerr.Error {
	return pgerr.New(pgerr.DataCorrupted, "file \"%s\" is damaged: "+format, append([]any{name}, args...)...).
		WithHint("Run oagsrv check, and restore from a backup.")
}
