//go:build !linux || portable

package vfs

func (osFile) StartSync(_, _ int64) {}
