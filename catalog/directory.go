package catalog

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"path/filepath"

	"oagsrv/catalog/segment"
	"oagsrv/catalog/vfs"
)

// The names in a data directory.
const (
	manifestName  = "manifest"
	lockName      = "lock"
	segmentsName  = "segments"
	segmentSuffix = ".seg"
)

// directory is a data directory.
type directory struct {
	fs   vfs.FS
	path string
}

func (d directory) manifestPath() string { return filepath.Join(d.path, manifestName) }
func (d directory) segmentsPath() string { return filepath.Join(d.path, segmentsName) }

func (d directory) pathOf(f *file) string {
	if f.inline != nil {
		return d.manifestPath()
	}
	return filepath.Join(d.segmentsPath(), fmt.Sprintf("%d-%d%s", f.table, f.id, segmentSuffix))
}

// placement says how a new segment is kept.
type placement uint8

const (
	inManifest placement = iota
	durable
	temporary
)

// create writes and opens a new segment, which the caller holds. On failure it leaves nothing behind.
func (d directory) create(table uint32, id uint64, place placement, write func(io.WriterAt) (int64, error)) (*file, error) {
	f := &file{table: table, id: id}
	f.hold()
	var err error
	if place == inManifest {
		var image segment.Image
		f.size, err = write(&image)
		f.inline = image
	} else {
		f.size, err = d.writeFile(d.pathOf(f), place == durable, write)
	}
	if err == nil && place == durable {
		err = vfs.Failed("sync", d.segmentsPath(), d.fs.SyncDir(d.segmentsPath()))
	}
	if err == nil {
		f.content, err = d.open(f)
	}
	if err != nil {
		d.discard(f)
		return nil, err
	}
	f.slices, f.checksum = &f.content.Slices, f.content.Checksum
	return f, nil
}

func (d directory) writeFile(path string, sync bool, write func(io.WriterAt) (int64, error)) (int64, error) {
	out, err := d.fs.Open(path, true)
	if err != nil {
		return 0, vfs.Failed("create", path, err)
	}
	size, err := write(diskFile{out, path, sync})
	if err == nil && sync {
		err = vfs.Failed("sync", path, out.Sync())
	}
	if closing := out.Close(); err == nil {
		err = vfs.Failed("write", path, closing)
	}
	return size, err
}

// unlink removes a file from the directory. Whoever holds it can go on reading it.
func (d directory) unlink(f *file) {
	if f.inline == nil {
		d.remove(d.pathOf(f))
	}
}

func (d directory) remove(path string) {
	if err := d.fs.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		slog.Warn("an unused file stays until the next start", "error", err)
	}
}

// discard unlinks and releases a file that no commit lists.
func (d directory) discard(f *file) {
	d.unlink(f)
	f.release()
}

// diskFile gives write errors their SQLSTATE, and keeps the disk busy while a large file is still being computed.
type diskFile struct {
	file     vfs.File
	path     string
	willSync bool
}

func (f diskFile) WriteAt(data []byte, offset int64) (int, error) {
	const worthStarting = 256 << 10
	n, err := f.file.WriteAt(data, offset)
	if f.willSync && n >= worthStarting {
		f.file.StartSync(offset, int64(n))
	}
	return n, vfs.Failed("write", f.path, err)
}

// tempFile gives errors their SQLSTATE. Its name is removed at once, or else at the next start.
type tempFile struct{ diskFile }

func (d directory) newTemp(table uint32, id uint64) (segment.TempFile, error) {
	path := d.pathOf(&file{table: table, id: id})
	f, err := d.fs.Open(path, true)
	if err != nil {
		return nil, vfs.Failed("create", path, err)
	}
	d.remove(path)
	return tempFile{diskFile{file: f, path: path}}, nil
}

func (f tempFile) ReadAt(data []byte, offset int64) (int, error) {
	n, err := f.file.ReadAt(data, offset)
	return n, vfs.Failed("read", f.path, err)
}

func (f tempFile) Close() error { return f.file.Close() }
