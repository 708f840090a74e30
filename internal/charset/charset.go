// Package charset converts between UTF-8, in which all text is held, and the encodings of clients and files.
package charset

import (
	"bytes"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"

	"oagsrv/internal/pgerr"
)

// Charset is an encoding, under PostgreSQL's name and number for it. Every one writes ASCII as ASCII.
type Charset struct {
	Name    string
	Number  int
	aliases string
	// Encoding is nil where bytes pass unchanged.
	encoding.Encoding
}

// UTF8 is the server's own encoding.
var UTF8 = &All[0]

// All lists the encodings.
var All = []Charset{
	{"UTF8", 6, "unicode", nil},
	{"SQL_ASCII", 0, "", nil},
	{"LATIN1", 8, "iso88591", charmap.ISO8859_1},
	{"LATIN2", 9, "iso88592", charmap.ISO8859_2},
	{"LATIN3", 10, "iso88593", charmap.ISO8859_3},
	{"LATIN4", 11, "iso88594", charmap.ISO8859_4},
	{"LATIN5", 12, "iso88599", charmap.ISO8859_9},
	{"LATIN6", 13, "iso885910", charmap.ISO8859_10},
	{"LATIN7", 14, "iso885913", charmap.ISO8859_13},
	{"LATIN8", 15, "iso885914", charmap.ISO8859_14},
	{"LATIN9", 16, "iso885915", charmap.ISO8859_15},
	{"LATIN10", 17, "iso885916", charmap.ISO8859_16},
	{"ISO_8859_5", 25, "", charmap.ISO8859_5},
	{"ISO_8859_6", 26, "", charmap.ISO8859_6},
	{"ISO_8859_7", 27, "", charmap.ISO8859_7},
	{"ISO_8859_8", 28, "", charmap.ISO8859_8},
	{"WIN866", 20, "windows866 alt", charmap.CodePage866},
	{"WIN874", 21, "windows874", charmap.Windows874},
	{"WIN1250", 29, "windows1250", charmap.Windows1250},
	{"WIN1251", 23, "windows1251 win", charmap.Windows1251},
	{"WIN1252", 24, "windows1252", charmap.Windows1252},
	{"WIN1253", 30, "windows1253", charmap.Windows1253},
	{"WIN1254", 31, "windows1254", charmap.Windows1254},
	{"WIN1255", 32, "windows1255", charmap.Windows1255},
	{"WIN1256", 18, "windows1256", charmap.Windows1256},
	{"WIN1257", 33, "windows1257", charmap.Windows1257},
	{"WIN1258", 19, "windows1258", charmap.Windows1258},
	{"KOI8R", 22, "koi8", charmap.KOI8R},
	{"KOI8U", 34, "", charmap.KOI8U},
	{"SJIS", 35, "shiftjis mskanji win932 windows932", japanese.ShiftJIS},
	{"EUC_JP", 1, "", japanese.EUCJP},
	{"EUC_KR", 3, "", korean.EUCKR},
	{"UHC", 38, "win949 windows949", korean.EUCKR},
	{"GBK", 37, "win936 windows936", simplifiedchinese.GBK},
	{"GB18030", 39, "", simplifiedchinese.GB18030},
	{"BIG5", 36, "win950 windows950", traditionalchinese.Big5},
}

// Named finds an encoding, ignoring case and punctuation. It returns nil if there is none.
func Named(name string) *Charset {
	key := plain(name)
	for i, c := range All {
		if key == plain(c.Name) || slices.Contains(strings.Fields(c.aliases), key) {
			return &All[i]
		}
	}
	return nil
}

func plain(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// Converts reports whether text must be converted to and from c.
func (c *Charset) Converts() bool { return c.Encoding != nil }

func (c *Charset) keeps(text []byte) bool {
	return !c.Converts() || !slices.ContainsFunc(text, func(b byte) bool { return b >= utf8.RuneSelf })
}

// Decode converts text to UTF-8. The result may be text itself.
func (c *Charset) Decode(text []byte) ([]byte, error) {
	if c.keeps(text) {
		return text, nil
	}
	decoded, err := c.NewDecoder().Bytes(text)
	// Decoders put U+FFFD for bytes that mean nothing.
	if err != nil || bytes.ContainsRune(decoded, utf8.RuneError) {
		return nil, c.ErrUndecodable()
	}
	return decoded, nil
}

// ErrUndecodable is the error for bytes that mean nothing in c.
func (c *Charset) ErrUndecodable() error {
	return pgerr.New(pgerr.UntranslatableCharacter,
		`a byte sequence in encoding "%s" has no equivalent in encoding "UTF8"`, c.Name)
}

// Encode converts text from UTF-8. The result may be text itself.
func (c *Charset) Encode(text []byte) ([]byte, error) {
	if c.keeps(text) {
		return text, nil
	}
	if encoded, err := c.NewEncoder().Bytes(text); err == nil {
		return encoded, nil
	}
	rest := text[max(0, bytes.IndexFunc(text, c.lacks)):]
	_, size := utf8.DecodeRune(rest)
	return nil, pgerr.New(pgerr.UntranslatableCharacter,
		`character with byte sequence % #x in encoding "UTF8" has no equivalent in encoding "%s"`, rest[:size], c.Name)
}

// EncodeLoosely converts text that must be sent whatever it holds, such as a message. What c lacks becomes "?".
func (c *Charset) EncodeLoosely(text string) string {
	if !c.Converts() {
		return text
	}
	if c.lacks('±') {
		text = strings.ReplaceAll(text, "±", "+/-")
	}
	encoded, _ := c.Encode(bytes.Map(func(r rune) rune {
		if r >= utf8.RuneSelf && c.lacks(r) {
			return '?'
		}
		return r
	}, []byte(text)))
	return string(encoded)
}

func (c *Charset) lacks(r rune) bool {
	_, err := c.NewEncoder().String(string(r))
	return err != nil
}
