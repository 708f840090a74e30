package copyio

import (
	"encoding/binary"
	"errors"
	"io"

	"oagsrv/internal/vector"
)

func readBinaryHeader(r io.Reader) error {
	var header [len(binarySignature) + 8]byte
	n, err := io.ReadFull(r, header[:])
	flags, extension := binary.BigEndian.Uint32(header[len(binarySignature):]),
		binary.BigEndian.Uint32(header[len(header)-4:])
	const withOIDs = 1 << 16
	switch {
	case err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF):
		return err
	case n < len(binarySignature) || string(header[:len(binarySignature)]) != binarySignature:
		return badFormat("COPY file signature not recognized")
	case n < len(header) || int32(extension) < 0:
		return badFormat("invalid COPY file header (missing length)")
	case flags&withOIDs != 0:
		return badFormat("invalid COPY file header (WITH OIDS)")
	case flags >= withOIDs:
		return badFormat("unrecognized critical flags in COPY file header")
	}
	if _, err = io.CopyN(io.Discard, r, int64(extension)); errors.Is(err, io.EOF) {
		return badFormat("invalid COPY file header (wrong length)")
	}
	return err
}

// cutBinary returns how much of data is whole rows. It checks their framing, so that splitBinary need not.
func (k *cutter) cutBinary(data []byte) (end int, err error) {
	fail := func(format string, args ...any) (int, error) {
		return end, atLine(badFormat(format, args...), k.load.Table, k.line)
	}
	for ; end+2 <= len(data); k.line++ {
		count, at := int(int16(binary.BigEndian.Uint16(data[end:]))), end+2
		switch {
		case count == -1 && at < len(data):
			return fail("received copy data after EOF marker")
		case count == -1:
			return end, nil // the next chunk looks at what follows
		case count != len(k.load.Columns):
			return fail("row field count is %d, expected %d", count, len(k.load.Columns))
		}
		for ; count > 0 && at+4 <= len(data); count-- {
			size := int(int32(binary.BigEndian.Uint32(data[at:])))
			if size < -1 {
				return fail("invalid field size")
			}
			at += 4 + max(size, 0)
		}
		if count > 0 || at > len(data) {
			break
		}
		end = at
	}
	if k.ended && end < len(data) {
		return fail("unexpected EOF in COPY data")
	}
	return end, nil
}

func (f *fields) splitBinary() {
	at := f.at
	for ; f.rows < f.capacity && at < f.end; f.rows++ {
		at += 2
		for column := range f.inputs {
			size := int(int32(binary.BigEndian.Uint32(f.data[at:])))
			if at += 4; size < 0 {
				f.setNull(column)
				continue
			}
			f.set(column, vector.Span{Start: uint32(at), End: uint32(at + size)})
			at += size
		}
	}
	f.at = at
}
