package catalog

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"hash/crc32"
	"io"

	"oagsrv/catalog/segment"
	"oagsrv/catalog/vfs"
	"oagsrv/internal/pgerr"
)

// FormatVersion is the version of the data directory's format. A newer one is refused.
const FormatVersion = 1

// The manifest is a log of commits. Its first record holds a whole state, and each later one a change:
//
//	"OAGSRVDB" | version (4) | length (8) | CRC-32C (4) | record | record | ... | zeros
//	record:  size (4) | CRC-32C (4) | JSON
//
// The header's length is raised after each record is synced. So anything unreadable within that length is damage,
// and anything unreadable beyond it is a commit that was never acknowledged.
const (
	manifestMagic = "OAGSRVDB"
	headerSize    = 24
	frameSize     = 8
)

const (
	// spareBytes of zeros follow the records. Syncing is quicker when the file's size stays the same, and there is
	// room to drop a table when the disk is full.
	spareBytes = 128 << 10
	// rewriteAfter is how many bytes of changes, beyond twice the first record, call for a fresh manifest.
	rewriteAfter = 4 << 20
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func header(length int64) []byte {
	h := binary.LittleEndian.AppendUint32([]byte(manifestMagic), FormatVersion)
	h = binary.LittleEndian.AppendUint64(h, uint64(length))
	return binary.LittleEndian.AppendUint32(h, crc32.Checksum(h, castagnoli))
}

func (r *record) framed() ([]byte, error) {
	body, err := json.Marshal(r)
	frame := binary.LittleEndian.AppendUint32(make([]byte, 0, frameSize+len(body)), uint32(len(body)))
	return append(binary.LittleEndian.AppendUint32(frame, crc32.Checksum(body, castagnoli)), body...), err
}

// unframe returns the body of the record that data starts with, or nil if there is no whole one.
func unframe(data []byte) []byte {
	if len(data) < frameSize {
		return nil
	}
	size := int(binary.LittleEndian.Uint32(data))
	if size == 0 || size > len(data)-frameSize {
		return nil
	}
	body := data[frameSize : frameSize+size]
	if crc32.Checksum(body, castagnoli) != binary.LittleEndian.Uint32(data[4:]) {
		return nil
	}
	return body
}

// manifest appends to the log.
type manifest struct {
	dir  directory
	file vfs.File
	// first and end are where the first and the last record end, and size is the file's.
	first, end, size int64
	// stale is set when the file may hold more than the commits, and must be rewritten before the next one.
	stale bool
}

// recovered is what a manifest holds. The state's files are not open.
type recovered struct {
	manifest
	state *state
	last  *record
}

func (d directory) readManifest() (*recovered, error) {
	path := d.manifestPath()
	data, err := d.fs.ReadFile(path)
	if err != nil {
		return nil, ioError("read", path, err)
	}
	promised, err := checkHeader(path, data)
	if err != nil {
		return nil, err
	}
	m := &recovered{manifest: manifest{dir: d, end: headerSize, size: int64(len(data))}, state: new(state)}
	for body := unframe(data[m.end:]); body != nil; body = unframe(data[m.end:]) {
		if m.last = new(record); json.Unmarshal(body, m.last) != nil || !m.state.replay(m.last) {
			return nil, segment.Damaged(path, "the commit at byte %d is malformed", m.end)
		}
		if m.end += int64(frameSize + len(body)); m.first == 0 {
			m.first = m.end
		}
	}
	if m.end < promised || m.last == nil {
		return nil, segment.Damaged(path, "the commit at byte %d is cut short or fails its checksum", m.end)
	}
	m.stale = len(bytes.TrimLeft(data[m.end:], "\x00")) > 0
	return m, nil
}

func checkHeader(path string, data []byte) (length int64, err error) {
	if len(data) < headerSize || !bytes.HasPrefix(data, []byte(manifestMagic)) {
		return 0, segment.Damaged(path, "it does not start as a manifest does")
	}
	if version := binary.LittleEndian.Uint32(data[8:]); version > FormatVersion {
		return 0, pgerr.New(pgerr.ObjectNotInPrerequisiteState, "file \"%s\" has data format %d, which is newer than this server's format %d",
			path, version, FormatVersion).WithHint("Run the release of oagsrv that wrote it, or a later one.")
	}
	length = int64(binary.LittleEndian.Uint64(data[12:]))
	if !bytes.Equal(data[:headerSize], header(length)) {
		return 0, segment.Damaged(path, "its header fails its checksum")
	}
	return length, nil
}

// resume opens a manifest that was read. What a killed server left unsynced is synced now, as it is about to be shown.
func (m *manifest) resume() (err error) {
	path := m.dir.manifestPath()
	if m.file, err = m.dir.fs.Open(path, false); err != nil {
		return ioError("open", path, err)
	}
	if err := m.file.Sync(); err != nil {
		return ioError("sync", path, err)
	}
	return ioError("sync", m.dir.path, m.dir.fs.SyncDir(m.dir.path))
}

// append makes a record durable. After a failure the record is gone, unless m has become stale.
func (m *manifest) append(r *record) error {
	path := m.dir.manifestPath()
	data, err := r.framed()
	if err != nil {
		return err
	}
	end := m.end + int64(len(data))
	if m.size < end+spareBytes/4 {
		_, err := m.file.WriteAt(make([]byte, end+spareBytes-m.size), m.size)
		if err == nil {
			m.size = end + spareBytes
		} else if r.addsRows() {
			return ioError("write", path, err)
		}
	}
	if err := m.writeAndSync(data); err != nil {
		m.stale = m.writeAndSync(make([]byte, len(data))) != nil
		return ioError("write", path, err)
	}
	m.end, m.size = end, max(m.size, end)
	// The commit stands whether or not this works. The next sync makes it durable.
	_, _ = m.file.WriteAt(header(end), 0)
	return nil
}

func (m *manifest) writeAndSync(data []byte) error {
	if _, err := m.file.WriteAt(data, m.end); err != nil {
		return err
	}
	return m.file.Sync()
}

func (m *manifest) isLong() bool { return m.end > 3*m.first+rewriteAfter }

// rewrite replaces the file by one with a single record. Old and new hold the same commits, so a crash may leave either.
func (m *manifest) rewrite(whole *record) error {
	data, err := whole.framed()
	if err != nil {
		return err
	}
	path := m.dir.manifestPath()
	draft, end := path+".new", int64(headerSize+len(data))
	_, err = m.dir.writeFile(draft, true, func(w io.WriterAt) (int64, error) {
		_, err := w.WriteAt(append(header(end), data...), 0)
		return end, err
	})
	if err != nil {
		m.dir.remove(draft)
		return err
	}
	m.stale = true
	if err := m.dir.fs.Rename(draft, path); err != nil {
		return ioError("replace", path, err)
	}
	m.abandon()
	m.first, m.end, m.size = end, end, end
	err = m.resume()
	m.stale = err != nil
	return err
}

// close leaves a file in which every byte is covered by a checksum.
func (m *manifest) close() error {
	defer m.abandon()
	if m.stale {
		return nil
	}
	err := m.file.Truncate(m.end)
	if err == nil {
		err = m.file.Sync()
	}
	return ioError("write", m.dir.manifestPath(), err)
}

func (m *manifest) abandon() {
	if m.file != nil {
		// Whatever matters has been synced.
		_ = m.file.Close()
		m.file = nil
	}
}
