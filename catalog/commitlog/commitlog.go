// Package commitlog keeps a file of records, to which each commit appends one. It does not know what they say, only
// that the first stands for all that came before it.
//
//	"OAGSRVDB" | version (4) | length (8) | CRC-32C (4) | record | record | ... | zeros
//	record:  size (4) | CRC-32C (4) | bytes
//
// A record counts once it is synced, and only then is the header's length raised past it. So after a crash, what is
// unreadable within that length is damage, and what is unreadable beyond it was never acknowledged.
//
// A Log has one user at a time.
package commitlog

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"path/filepath"

	"oagsrv/catalog/vfs"
	"oagsrv/internal/pgerr"
)

// Version is that of the data directory's format. A newer one is refused, and an older one is raised by a commit.
const Version = 2

const (
	magic      = "OAGSRVDB"
	headerSize = 24
	frameSize  = 8

	// spareBytes of zeros follow the records. Syncing is quicker when the file's size stays the same, and there is
	// room to drop a table when the disk is full.
	spareBytes = 128 << 10
	// RewriteAfter is how many bytes of records, beyond twice the first, make a log long.
	RewriteAfter = 4 << 20
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Log is a file of records.
type Log struct {
	fs      vfs.FS
	path    string
	file    vfs.File
	version uint32
	// first and end are where the first and the last record end, and size is the file's.
	first, end, size int64
	stale            bool
}

func header(version uint32, length int64) []byte {
	h := binary.LittleEndian.AppendUint32([]byte(magic), version)
	h = binary.LittleEndian.AppendUint64(h, uint64(length))
	return binary.LittleEndian.AppendUint32(h, crc32.Checksum(h, castagnoli))
}

func framed(record []byte) []byte {
	frame := binary.LittleEndian.AppendUint32(make([]byte, 0, frameSize+len(record)), uint32(len(record)))
	return append(binary.LittleEndian.AppendUint32(frame, crc32.Checksum(record, castagnoli)), record...)
}

// unframe returns the record that data starts with, or nil if there is no whole one.
func unframe(data []byte) []byte {
	if len(data) < frameSize {
		return nil
	}
	size := int(binary.LittleEndian.Uint32(data))
	if size == 0 || size > len(data)-frameSize {
		return nil
	}
	record := data[frameSize : frameSize+size]
	if crc32.Checksum(record, castagnoli) != binary.LittleEndian.Uint32(data[4:]) {
		return nil
	}
	return record
}

// Create writes a log of one record.
func Create(fs vfs.FS, path string, first []byte) error {
	l := &Log{fs: fs, path: path}
	defer l.Abandon()
	return l.Rewrite(first)
}

// Read passes each record to replay, which reports whether it makes sense. It changes nothing: Resume opens the log.
func Read(fs vfs.FS, path string, replay func(record []byte) bool) (*Log, error) {
	data, err := fs.ReadFile(path)
	if err != nil {
		return nil, vfs.Failed("read", path, err)
	}
	l := &Log{fs: fs, path: path, end: headerSize, size: int64(len(data))}
	promised, err := l.readHeader(data)
	if err != nil {
		return nil, err
	}
	for record := unframe(data[l.end:]); record != nil; record = unframe(data[l.end:]) {
		if !replay(record) {
			return nil, vfs.Damaged(path, "the commit at byte %d is malformed", l.end)
		}
		if l.end += int64(frameSize + len(record)); l.first == 0 {
			l.first = l.end
		}
	}
	if l.end < promised || l.first == 0 {
		return nil, vfs.Damaged(path, "the commit at byte %d is cut short or fails its checksum", l.end)
	}
	l.stale = len(bytes.TrimLeft(data[l.end:], "\x00")) > 0
	return l, nil
}

func (l *Log) readHeader(data []byte) (length int64, err error) {
	if len(data) < headerSize || !bytes.HasPrefix(data, []byte(magic)) {
		return 0, vfs.Damaged(l.path, "it does not start as a manifest does")
	}
	if l.version = binary.LittleEndian.Uint32(data[len(magic):]); l.version > Version {
		return 0, pgerr.New(pgerr.ObjectNotInPrerequisiteState,
			"file \"%s\" has data format %d, which is newer than this server's format %d", l.path, l.version, Version).
			WithHint("Run the release of oagsrv that wrote it, or a later one.")
	}
	length = int64(binary.LittleEndian.Uint64(data[len(magic)+4:]))
	if !bytes.Equal(data[:headerSize], header(l.version, length)) {
		return 0, vfs.Damaged(l.path, "its header fails its checksum")
	}
	return length, nil
}

// Resume opens a log that was read. What a killed server left unsynced is synced now, as it is about to be shown.
func (l *Log) Resume() (err error) {
	if l.file, err = l.fs.Open(l.path, false); err != nil {
		return vfs.Failed("open", l.path, err)
	}
	if err := l.file.Sync(); err != nil {
		return vfs.Failed("sync", l.path, err)
	}
	dir := filepath.Dir(l.path)
	return vfs.Failed("sync", dir, l.fs.SyncDir(dir))
}

// End returns where the last record ends.
func (l *Log) End() int64 { return l.end }

// IsStale reports whether the file may hold more than the records that count. It must be rewritten before the next.
func (l *Log) IsStale() bool { return l.stale }

// IsLong reports whether the log is worth rewriting.
func (l *Log) IsLong() bool { return l.end > 3*l.first+RewriteAfter }

// Append makes a record durable. After a failure the record is gone, unless the log has become stale.
// On a full disk, only a record that mayUseSpare can still be written.
func (l *Log) Append(record []byte, mayUseSpare bool) error {
	if l.version < Version {
		// An older server must be kept out before there is anything that it would misread.
		if err := l.writeAndSync(header(Version, l.end), 0); err != nil {
			return err
		}
		l.version = Version
	}
	data := framed(record)
	end := l.end + int64(len(data))
	if l.size < end+spareBytes/4 {
		_, err := l.file.WriteAt(make([]byte, end+spareBytes-l.size), l.size)
		if err == nil {
			l.size = end + spareBytes
		} else if !mayUseSpare {
			return vfs.Failed("write", l.path, err)
		}
	}
	if err := l.writeAndSync(data, l.end); err != nil {
		l.stale = l.writeAndSync(make([]byte, len(data)), l.end) != nil
		return err
	}
	l.end, l.size = end, max(l.size, end)
	// The record counts whether or not this works. The next sync makes it durable.
	_, _ = l.file.WriteAt(header(Version, end), 0)
	return nil
}

func (l *Log) writeAndSync(data []byte, offset int64) error {
	_, err := l.file.WriteAt(data, offset)
	if err == nil {
		err = l.file.Sync()
	}
	return vfs.Failed("write", l.path, err)
}

// Rewrite replaces the file by one with a single record, which must stand for the same commits: a crash may leave
// either file.
func (l *Log) Rewrite(first []byte) error {
	data := framed(first)
	end := int64(headerSize + len(data))
	draft := &Log{path: l.path + ".new"}
	var err error
	if draft.file, err = l.fs.Open(draft.path, true); err != nil {
		return vfs.Failed("create", draft.path, err)
	}
	err = draft.writeAndSync(append(header(Version, end), data...), 0)
	if draft.Abandon(); err != nil {
		// A draft that stays is overwritten by the next.
		_ = l.fs.Remove(draft.path)
		return err
	}
	l.stale = true
	if err := l.fs.Rename(draft.path, l.path); err != nil {
		return vfs.Failed("replace", l.path, err)
	}
	l.Abandon()
	l.version, l.first, l.end, l.size = Version, end, end, end
	err = l.Resume()
	l.stale = err != nil
	return err
}

// Close leaves a file in which every byte is covered by a checksum.
func (l *Log) Close() error {
	defer l.Abandon()
	if l.stale {
		return nil
	}
	return vfs.Failed("write", l.path, cmp.Or(l.file.Truncate(l.end), l.file.Sync()))
}

// Abandon closes the file as it is. A nil Log has none.
func (l *Log) Abandon() {
	if l != nil && l.file != nil {
		// Whatever matters has been synced.
		_ = l.file.Close()
		l.file = nil
	}
}
