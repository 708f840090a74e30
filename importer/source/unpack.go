package source

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
)

// spool is one temporary file for all that has been unpacked. It has no name, and a member's name is never a path.
type spool struct {
	file *os.File
	size int64
}

// write makes what produce writes the content of f.
func (s *spool) write(f *File, produce func(io.Writer) error) (err error) {
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "oagsrv-import"); err != nil {
			return err
		}
		if err := os.Remove(s.file.Name()); err != nil {
			return err
		}
	}
	at := io.NewOffsetWriter(s.file, s.size)
	w := bufio.NewWriterSize(at, 64<<10)
	if err := produce(w); err != nil {
		return err
	}
	err = w.Flush()
	f.Size, _ = at.Seek(0, io.SeekCurrent)
	f.data, f.offset = s.file, s.size
	s.size += f.Size
	return err
}

func (s *spool) close() {
	if s.file != nil {
		_ = s.file.Close() // nothing in it is needed
	}
}

// What one file may unpack to, unless the user says: maxExpansion times its size, or leastLimit if that is more.
const (
	maxExpansion = 200
	leastLimit   = 256 << 20
	maxMembers   = 100_000
)

// unpacking is the work on one file that the user has, and all that is inside it.
type unpacking struct {
	*Found
	limit, written int64
	members        int
}

// add takes an open file, or whatever tables are inside it.
func (found *Found) add(f *File) error {
	u := &unpacking{Found: found, limit: cmp.Or(found.options.MaxUnpacked, max(leastLimit, maxExpansion*f.Size))}
	if err := u.add(f, false); err != nil {
		return fmt.Errorf("%s: %w", f.Name, err)
	}
	return nil
}

func (u *unpacking) add(f *File, inArchive bool) error {
	plain, compression, err := decompress(bufio.NewReaderSize(f.bytes(), 2*headBytes))
	if err != nil {
		return err
	}
	head, _ := plain.Peek(headBytes) // a reading will meet any error too
	if err := refuseByFormat(head); err != nil {
		return err
	}
	f.Parquet = u.options.Format == "parquet" || u.options.Format == "" && isParquet(head)
	// Text is quick to decompress again, and then takes no room.
	streams := !inArchive && !f.Parquet && !isZip(head) && (compression == gzipped || compression == zstdPacked)
	switch {
	case isTar(head) && inArchive:
		return errNested
	case isTar(head):
		return u.addTar(f, tar.NewReader(plain), "tar, "+compression)
	case compression != "" && !streams && strings.Count(f.packing, ",") > 2:
		return errNested
	case compression != "" && !streams:
		inner := &File{Name: f.Name, Keys: f.Keys, Named: f.Named, packing: f.packing + compression}
		return u.unpack(inner, plain, inArchive)
	case isZip(head):
		return u.addZip(f, inArchive)
	case u.options.Format == "xlsx":
		return errors.New("the file is not an Excel workbook")
	}
	u.Files = append(u.Files, f)
	return nil
}

var errNested = errors.New("it has one archive inside another; unpack the outer one first")

func (u *unpacking) tooLarge() error {
	return fmt.Errorf("it unpacks to more than %.4g MB; if that is expected, raise --max-unpacked", float64(u.limit)/(1<<20))
}

// limited counts what is written against the limit.
type limited struct {
	*unpacking
	w io.Writer
}

func (l limited) Write(p []byte) (int, error) {
	if l.written += int64(len(p)); l.written > l.limit {
		return 0, l.tooLarge()
	}
	if err := context.Cause(l.ctx); err != nil {
		return 0, err
	}
	return l.w.Write(p)
}

func (u *unpacking) unpack(f *File, content io.Reader, inArchive bool) error {
	if err := u.spool.write(f, func(w io.Writer) error {
		_, err := io.Copy(limited{u, w}, content)
		return err
	}); err != nil {
		return err
	}
	return u.add(f, inArchive)
}

// addMember takes a regular file of an archive.
func (u *unpacking) addMember(archive *File, name string, size int64, packing string, open func() (io.Reader, error)) error {
	f := &File{Name: archive.Name + "/" + strings.TrimPrefix(name, "./"), packing: archive.packing + packing}
	if u.members++; u.members > maxMembers {
		return fmt.Errorf("it has more than %d files; unpack it first", maxMembers)
	}
	if f.Keys = keysOf(f.Name); isAside(name) || size == 0 {
		u.Skipped = append(u.Skipped, f.Name)
		return nil
	}
	if size < 0 || size > u.limit-u.written {
		return u.tooLarge()
	}
	content, err := open()
	if err == nil {
		err = u.unpack(f, damageReporter{content}, true)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

func (u *unpacking) addTar(f *File, members *tar.Reader, packing string) error {
	for {
		header, err := members.Next()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return fmt.Errorf("the tar archive is damaged or cut short: %w", err)
		case header.Typeflag == tar.TypeReg:
			err = u.addMember(f, header.Name, header.Size, packing, func() (io.Reader, error) { return members, nil })
		case header.Typeflag == tar.TypeLink || header.Typeflag == tar.TypeSymlink:
			u.Skipped = append(u.Skipped, f.Name+"/"+header.Name)
		}
		if err != nil {
			return err
		}
	}
}

func (u *unpacking) addZip(f *File, inArchive bool) error {
	archive, err := zip.NewReader(f, f.Size)
	if err != nil {
		return fmt.Errorf("the ZIP archive or Excel workbook is damaged or cut short (%w); unpack it, "+
			"or save the sheet as CSV", err)
	}
	has := func(name string) bool {
		return slices.ContainsFunc(archive.File, func(member *zip.File) bool { return member.Name == name })
	}
	switch {
	case has("xl/workbook.xml"):
		return u.addWorkbook(f)
	case has("[Content_Types].xml"):
		return errors.New("the file is a binary workbook (.xlsb) or another Office document" + resave)
	case inArchive:
		return errNested
	}
	members := slices.SortedFunc(slices.Values(archive.File),
		func(a, b *zip.File) int { return compareNaturally(a.Name, b.Name) })
	for _, member := range members {
		const encrypted = 1
		switch {
		case member.Mode().IsDir():
		case !member.Mode().IsRegular():
			u.Skipped = append(u.Skipped, f.Name+"/"+member.Name)
		case member.Flags&encrypted != 0:
			err = errors.New("the archive is encrypted" + unpack)
		default:
			open := func() (io.Reader, error) { return member.Open() }
			err = u.addMember(f, member.Name, int64(member.UncompressedSize64), "zip, ", open)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
