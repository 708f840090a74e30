package copyio

import (
	"bytes"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
)

// charset is an encoding other than UTF-8, under PostgreSQL's name for it.
type charset struct {
	name    string
	aliases string
	encoding.Encoding
}

var charsets = []charset{
	{"LATIN1", "iso88591", charmap.ISO8859_1},
	{"LATIN2", "iso88592", charmap.ISO8859_2},
	{"LATIN3", "iso88593", charmap.ISO8859_3},
	{"LATIN4", "iso88594", charmap.ISO8859_4},
	{"LATIN5", "iso88599", charmap.ISO8859_9},
	{"LATIN6", "iso885910", charmap.ISO8859_10},
	{"LATIN7", "iso885913", charmap.ISO8859_13},
	{"LATIN8", "iso885914", charmap.ISO8859_14},
	{"LATIN9", "iso885915", charmap.ISO8859_15},
	{"LATIN10", "iso885916", charmap.ISO8859_16},
	{"ISO_8859_5", "", charmap.ISO8859_5},
	{"ISO_8859_6", "", charmap.ISO8859_6},
	{"ISO_8859_7", "", charmap.ISO8859_7},
	{"ISO_8859_8", "", charmap.ISO8859_8},
	{"WIN866", "windows866 alt", charmap.CodePage866},
	{"WIN874", "windows874", charmap.Windows874},
	{"WIN1250", "windows1250", charmap.Windows1250},
	{"WIN1251", "windows1251 win", charmap.Windows1251},
	{"WIN1252", "windows1252", charmap.Windows1252},
	{"WIN1253", "windows1253", charmap.Windows1253},
	{"WIN1254", "windows1254", charmap.Windows1254},
	{"WIN1255", "windows1255", charmap.Windows1255},
	{"WIN1256", "windows1256", charmap.Windows1256},
	{"WIN1257", "windows1257", charmap.Windows1257},
	{"WIN1258", "windows1258", charmap.Windows1258},
	{"KOI8R", "koi8", charmap.KOI8R},
	{"KOI8U", "", charmap.KOI8U},
	{"SJIS", "shiftjis mskanji win932 windows932", japanese.ShiftJIS},
	{"EUC_JP", "", japanese.EUCJP},
	{"EUC_KR", "", korean.EUCKR},
	{"UHC", "win949 windows949", korean.EUCKR},
	{"GBK", "win936 windows936", simplifiedchinese.GBK},
	{"GB18030", "", simplifiedchinese.GB18030},
	{"BIG5", "win950 windows950", traditionalchinese.Big5},
}

var punctuation = regexp.MustCompile(`[^a-z0-9]`)

func charsetNamed(name string) (*charset, error) {
	plain := func(s string) string { return punctuation.ReplaceAllString(strings.ToLower(s), "") }
	key := plain(name)
	if key == "utf8" || key == "unicode" || key == "sqlascii" {
		return nil, nil
	}
	for i, c := range charsets {
		if key != "" && strings.Contains(" "+plain(c.name)+" "+c.aliases+" ", " "+key+" ") {
			return &charsets[i], nil
		}
	}
	err := pgerr.New(pgerr.InvalidParameterValue, `argument to option "encoding" must be a valid encoding name`)
	if strings.HasPrefix(key, "utf16") {
		err = err.WithHint("oagsrv import reads UTF-16 files.")
	}
	return nil, err
}

// firstInvalid finds the first byte of decoded text that cannot be stored, and says why. It is len(text) if none.
func (c *charset) firstInvalid(text []byte) (int, error) {
	if c != nil {
		// Decoders put U+FFFD for bytes that mean nothing.
		if at := bytes.IndexRune(text, utf8.RuneError); at >= 0 && value.FirstInvalid(text[:at]) < 0 {
			return at, pgerr.New(pgerr.UntranslatableCharacter, `a byte sequence in encoding "%s" has no equivalent in encoding "UTF8"`, c.name)
		}
	}
	if at := value.FirstInvalid(text); at >= 0 {
		return at, value.CheckText(text[at:])
	}
	return len(text), nil
}

// encode converts what dst has from start on.
func (c *charset) encode(dst []byte, start int) ([]byte, error) {
	if c == nil {
		return dst, nil
	}
	converted, err := c.NewEncoder().Bytes(dst[start:])
	if err == nil {
		return append(dst[:start], converted...), nil
	}
	at := start + bytes.IndexFunc(dst[start:], func(r rune) bool {
		_, err := c.NewEncoder().String(string(r))
		return err != nil
	})
	_, size := utf8.DecodeRune(dst[at:])
	return dst[:start], pgerr.New(pgerr.UntranslatableCharacter,
		`character with byte sequence % #x in encoding "UTF8" has no equivalent in encoding "%s"`, dst[at:at+size], c.name)
}
