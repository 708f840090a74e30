package copyio

import (
	"slices"
	"strings"

	"oagsrv/internal/charset"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// Format is one of COPY's formats.
type Format uint8

// The formats.
const (
	Text Format = iota
	CSV
	Binary
	// Columns is that of package columnar. It is only read.
	Columns
)

// IsBinary reports whether a format is not lines of text.
func (f Format) IsBinary() bool { return f >= Binary }

// Direction says whether a COPY reads or writes.
type Direction bool

// The directions.
const (
	From Direction = true
	To   Direction = false
)

// Column is a column that is being copied.
type Column struct {
	Name    string
	Type    vector.Type
	NotNull bool
}

// Option is an option as a statement gives it, with its name in lower case.
type Option struct {
	Name string
	// Values has no element for a bare name, one for a word, string or number, and any number for a list of columns.
	// FORCE_QUOTE * is the one value "*".
	Values []string
}

// Options are a COPY's options, checked and with the defaults filled in.
type Options struct {
	Format Format

	delimiter, quote, escape byte
	null                     string
	header, matchHeader      bool
	charset                  *charset.Charset
	encodingGiven            bool
	// These have an element for each column.
	forceQuote, forceNull, forceNotNull []bool
}

var optionNames = []string{"format", "freeze", "delimiter", "null", "header", "quote", "escape",
	"force_quote", "force_not_null", "force_null", "encoding"}

// ParseOptions checks the options of a COPY of the given columns.
func ParseOptions(list []Option, direction Direction, columns []Column) (*Options, error) {
	given := map[string][]string{}
	for _, option := range list {
		_, repeated := given[option.Name]
		switch {
		case !slices.Contains(optionNames, option.Name):
			return nil, pgerr.New(pgerr.SyntaxError, `option "%s" not recognized`, option.Name)
		case repeated:
			return nil, pgerr.New(pgerr.SyntaxError, "conflicting or redundant options")
		case len(option.Values) == 0 && option.Name != "header" && option.Name != "freeze":
			return nil, pgerr.New(pgerr.SyntaxError, "%s requires a parameter", option.Name)
		}
		given[option.Name] = option.Values
	}
	p := optionParser{given: given, direction: direction, columns: columns}
	for _, step := range []func() error{p.format, p.headerLine, p.characters, p.checkCharacters, p.forcedColumns,
		p.encoding} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return &p.Options, nil
}

type optionParser struct {
	Options
	given     map[string][]string
	direction Direction
	columns   []Column
}

func (p *optionParser) has(name string) bool {
	_, ok := p.given[name]
	return ok
}

func (p *optionParser) text(name, otherwise string) string {
	if values := p.given[name]; len(values) > 0 {
		return values[0]
	}
	return otherwise
}

func refuse(format string, args ...any) error {
	return pgerr.New(pgerr.FeatureNotSupported, format, args...)
}

func invalid(format string, args ...any) error {
	return pgerr.New(pgerr.InvalidParameterValue, format, args...)
}

func (p *optionParser) format() error {
	name := p.text("format", "text")
	i := slices.Index([]string{Text: "text", CSV: "csv", Binary: "binary", Columns: "columns"}, name)
	if i < 0 || Format(i) == Columns && p.direction == To {
		return invalid(`COPY format "%s" not recognized`, name)
	}
	p.Format = Format(i)
	for _, name := range []string{"delimiter", "null"} {
		if p.Format.IsBinary() && p.has(name) {
			return pgerr.New(pgerr.SyntaxError, "cannot specify %s in BINARY mode", strings.ToUpper(name))
		}
	}
	for _, name := range []string{"quote", "escape", "force_quote", "force_not_null", "force_null"} {
		if p.Format != CSV && p.has(name) {
			return refuse("COPY %s available only in CSV mode", strings.ReplaceAll(name, "_", " "))
		}
	}
	return nil
}

func (p *optionParser) headerLine() error {
	if !p.has("header") {
		return nil
	}
	switch word := strings.ToLower(p.text("header", "true")); word {
	case "false", "off", "0":
	case "true", "on", "1", "match":
		p.header, p.matchHeader = true, word == "match"
	default:
		return pgerr.New(pgerr.SyntaxError, `header requires a Boolean value or "match"`)
	}
	switch {
	case p.matchHeader && p.direction == To:
		return refuse(`cannot use "match" with HEADER in COPY TO`)
	case p.header && p.Format.IsBinary():
		return refuse("cannot specify HEADER in BINARY mode")
	default:
		return nil
	}
}

func (p *optionParser) characters() (err error) {
	character := func(name, otherwise string) byte {
		text := p.text(name, otherwise)
		if len(text) != 1 {
			err = refuse("COPY %s must be a single one-byte character", name)
			return 0
		}
		return text[0]
	}
	if p.Format != CSV {
		p.delimiter, p.null = character("delimiter", "\t"), p.text("null", `\N`)
		p.quote, p.escape = '\\', '\\'
		return err
	}
	p.delimiter, p.null, p.quote = character("delimiter", ","), p.text("null", ""), character("quote", `"`)
	if p.escape = p.quote; p.has("escape") {
		p.escape = character("escape", "")
	}
	return err
}

func (p *optionParser) checkCharacters() error {
	switch {
	case isNewline(p.delimiter):
		return invalid("COPY delimiter cannot be newline or carriage return")
	case isNewline(p.quote) || isNewline(p.escape):
		return invalid("COPY quote and escape cannot be newline or carriage return")
	case strings.ContainsAny(p.null, "\r\n"):
		return invalid("COPY null representation cannot use newline or carriage return")
	case p.Format == Text && strings.IndexByte(`\.abcdefghijklmnopqrstuvwxyz0123456789`, p.delimiter) >= 0:
		return invalid(`COPY delimiter cannot be "%c"`, p.delimiter)
	case p.delimiter == p.quote:
		return invalid("COPY delimiter and quote must be different")
	case strings.IndexByte(p.null, p.delimiter) >= 0:
		return refuse("COPY delimiter must not appear in the NULL specification")
	case p.Format == CSV && strings.IndexByte(p.null, p.quote) >= 0:
		return refuse("CSV quote character must not appear in the NULL specification")
	default:
		return nil
	}
}

func isNewline(c byte) bool { return c == '\n' || c == '\r' }

func (p *optionParser) forcedColumns() (err error) {
	if p.forceQuote, err = p.columnSet("force_quote", To, "TO"); err != nil {
		return err
	}
	if p.forceNotNull, err = p.columnSet("force_not_null", From, "FROM"); err != nil {
		return err
	}
	p.forceNull, err = p.columnSet("force_null", From, "FROM")
	return err
}

func (p *optionParser) columnSet(option string, only Direction, keyword string) ([]bool, error) {
	if p.has(option) && p.direction != only {
		return nil, refuse("COPY %s only available using COPY %s", strings.ReplaceAll(option, "_", " "), keyword)
	}
	set := make([]bool, len(p.columns))
	for _, name := range p.given[option] {
		found := false
		for i, c := range p.columns {
			if c.Name == name || name == "*" {
				set[i], found = true, true
			}
		}
		if !found {
			return nil, pgerr.New(pgerr.InvalidColumnReference, `%s column "%s" not referenced by COPY`,
				strings.ToUpper(option), name)
		}
	}
	return set, nil
}

func (p *optionParser) encoding() (err error) {
	p.encodingGiven = p.text("encoding", "") != ""
	p.charset, err = charsetNamed(p.text("encoding", "UTF8"))
	return err
}
