package source

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"oagsrv/internal/value"
)

// decoder reads a file as UTF-8. Unless the file or the user names the encoding, the choice between UTF-8 and
// Windows-1252 waits for the first byte that is not ASCII.
type decoder struct {
	raw *bufio.Reader
	// chosen is nil until then.
	chosen io.Reader
	name   string
	layout *Layout
	// latest is the last ASCII byte passed on.
	latest byte
}

var byteOrderMarks = []struct {
	mark, name string
	encoding.Encoding
}{
	{"\xef\xbb\xbf", "", encoding.Nop},
	{"\xff\xfe\x00\x00", "UTF-32", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"\x00\x00\xfe\xff", "UTF-32", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"\xff\xfe", "UTF-16", utf16Little},
	{"\xfe\xff", "UTF-16", utf16Big},
}

var (
	utf16Little = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	utf16Big    = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
)

func decode(raw *bufio.Reader, name string) (*decoder, error) {
	d := &decoder{raw: raw}
	start, err := raw.Peek(1024)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	for _, bom := range byteOrderMarks {
		if bytes.HasPrefix(start, []byte(bom.mark)) {
			d.choose(bom.name, bom.Encoding)
			_, err := raw.Discard(len(bom.mark))
			return d, err
		}
	}
	// Most of a table is digits and punctuation, whose other byte in UTF-16 is zero.
	var zeros [2]int
	for i, c := range start {
		if c == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case name != "":
		named, err := htmlindex.Get(strings.NewReplacer("win1", "windows-1", "utf16",
			"utf-16").Replace(strings.ToLower(name)))
		if err != nil {
			return nil, fmt.Errorf("--encoding: %q is not known; try a name such as utf-8, windows-1250, "+
				"iso-8859-2 or shift_jis", name)
		}
		if named == unicode.UTF8 {
			named = encoding.Nop
		}
		d.choose(name, named)
	case zeros[1] > len(start)/8 && zeros[1] > 4*zeros[0]:
		d.choose("UTF-16", utf16Little)
	case zeros[0] > len(start)/8 && zeros[0] > 4*zeros[1]:
		d.choose("UTF-16", utf16Big)
	}
	return d, nil
}

func (d *decoder) choose(name string, e encoding.Encoding) {
	if d.name, d.chosen = name, d.raw; e != encoding.Nop {
		d.chosen = undecodableMarker{e.NewDecoder().Reader(d.raw)}
	}
}

func (d *decoder) Read(p []byte) (int, error) {
	if d.name != "" && d.layout != nil {
		d.layout.Summary, d.name = d.layout.Summary+", "+d.name, ""
	}
	if d.chosen != nil {
		return d.chosen.Read(p)
	}
	ahead, err := d.raw.Peek(min(len(p), sniffBytes))
	if len(ahead) == 0 || err != nil && !errors.Is(err, io.EOF) {
		return 0, err
	}
	ascii := countASCII(ahead)
	if ascii == 0 {
		if err := d.guess(); err != nil {
			return 0, err
		}
		return d.Read(p)
	}
	d.latest = ahead[ascii-1]
	return d.raw.Discard(copy(p, ahead[:ascii]))
}

func countASCII(text []byte) (n int) {
	const highBits = 0x8080808080808080
	for n+8 <= len(text) && binary.LittleEndian.Uint64(text[n:])&highBits == 0 {
		n += 8
	}
	for n < len(text) && text[n] < utf8.RuneSelf {
		n++
	}
	return n
}

func (d *decoder) guess() error {
	sample, err := d.raw.Peek(sniffBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	sample = append([]byte{d.latest}, sample...)
	valid, invalid, unlikely := 0, 0, 0
	for at, size := 0, 0; at < len(sample); at += size {
		var r rune
		switch r, size = utf8.DecodeRune(sample[at:]); {
		case size > 1:
			valid++
		case r == utf8.RuneError && (len(sample) <= sniffBytes || utf8.FullRune(sample[at:])):
			if invalid++; unlikelyInWindows1252(sample, at) {
				unlikely++
			}
		}
	}
	switch {
	case invalid <= valid: // any bad bytes are reported with their line
		d.choose("", encoding.Nop)
	case bytes.Count(sample[1:], []byte{0}) > 1 && invalid > 1:
		return errors.New("the file is not text, nor in any other format that can be imported")
	case 8*unlikely > invalid:
		return errors.New("the file is not UTF-8, and does not look like Windows-1252; " +
			"name its encoding with --encoding, as in --encoding windows-1251")
	default:
		d.choose("Windows-1252 (else give --encoding)", charmap.Windows1252)
	}
	return nil
}

// unlikelyInWindows1252 reports whether a byte is the third accented letter in a row, a rare sign, or a sign in the
// middle of a word: what other code pages look like when read as this one.
func unlikelyInWindows1252(text []byte, at int) bool {
	isLetter := func(i int) bool { return i >= 0 && i < len(text) && (text[i]|0x20-'a' < 26 || text[i] >= 0xc0) }
	r := charmap.Windows1252.DecodeByte(text[at])
	return at >= 2 && text[at-1]&text[at-2] >= utf8.RuneSelf || strings.ContainsRune("\ufffdƒ†‡ˆ˜¦¨¬¯¸¤", r) ||
		strings.ContainsRune("‚„‰‹›¡¢£¥§©±³µ¶¹¼½¾¿", r) && isLetter(at-1) && isLetter(at+1)
}

// undecodableMarker turns the U+FFFD that decoders put for meaningless bytes into invalid UTF-8, so it is noticed.
type undecodableMarker struct{ io.Reader }

func (u undecodableMarker) Read(p []byte) (int, error) {
	n, err := u.Reader.Read(p)
	if at := bytes.Index(p[:n], []byte("\ufffd")); at >= 0 {
		p[at] = 0xff
	}
	return n, err
}

// textProblem says what is wrong with text that cannot be stored, if anything.
func textProblem(text []byte) string {
	switch at := value.FirstInvalid(text); {
	case at < 0:
		return ""
	case text[at] == 0:
		return "there is a NUL byte, which text cannot hold"
	default:
		return fmt.Sprintf("%+.60q is not valid in the file's encoding; name the right one with --encoding", text)
	}
}
