package value

import (
	"strings"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

var errDimensions = pgerr.Unsupported("an array with more than one dimension or a lower bound other than 1")

func isCatalogVector(o vector.OID) bool { return o == vector.Int2Vector || o == vector.OidVector }

// listAppender writes an array, a record, or one of the catalogs' vectors.
func listAppender(ctx *Context, o vector.OID) Appender {
	open, separator, end, special, escapes := "{", ",", "}", "{},\"\\ \t\n\v\f\r", elementEscapes
	switch {
	case o == vector.Record:
		open, end, special, escapes = "(", ")", "()"+special[2:], fieldEscapes
	case isCatalogVector(o):
		open, separator, end = "", " ", ""
	}
	items := Writer{Choose: TextAppender}
	return func(dst []byte, v *vector.Vector, row int) []byte {
		dst = append(dst, open...)
		for i, item := range vector.EachItem(v.Bytes(row)) {
			if i > 0 {
				dst = append(dst, separator...)
			}
			if item.Null {
				if o != vector.Record {
					dst = append(dst, "NULL"...)
				}
				continue
			}
			start := len(dst)
			dst = items.Append(ctx, dst, item)
			if s := view(dst[start:]); s == "" || o != vector.Record && equalFold(s, "null") ||
				strings.ContainsAny(s, special) {
				dst = append(dst[:start], `"`+escapes.Replace(s)+`"`...)
			}
		}
		return append(dst, end...)
	}
}

var (
	elementEscapes = strings.NewReplacer(`"`, `\"`, `\`, `\\`)
	fieldEscapes   = strings.NewReplacer(`"`, `""`, `\`, `\\`)
)

func parseArray(ctx *Context, t vector.Type, text string) (list []byte, err error) {
	elements, err := splitArray(t.OID, text)
	if err != nil {
		return nil, err
	}
	column := vector.New(vector.Type{OID: t.OID.Element(), Mod: t.Mod})
	parse := TextParser(ctx, column.Type)
	for i, e := range elements {
		if e.null {
			column.AppendNull()
		} else if err := parse(column, e.text); err != nil {
			return nil, err
		}
		list = vector.AppendItem(list, column.Value(i))
	}
	return list, nil
}

type element struct {
	text []byte
	null bool
}

func splitArray(o vector.OID, text string) (elements []element, err error) {
	if isCatalogVector(o) {
		for _, field := range strings.Fields(text) {
			elements = append(elements, element{text: []byte(field)})
		}
		return elements, nil
	}
	fail := func(detail string) ([]element, error) {
		return nil, pgerr.New(pgerr.InvalidTextRepresentation, `malformed array literal: "%s"`, text).WithDetail("%s",
			detail)
	}
	s, ok := strings.CutPrefix(trimSpace(text), "{")
	switch {
	case strings.HasPrefix(s, "[") && !ok || ok && strings.HasPrefix(trimSpace(s), "{"):
		return nil, errDimensions
	case !ok:
		return fail(`Array value must start with "{" or dimension information.`)
	case trimSpace(s) == "}":
		return nil, nil
	}
	for {
		var e element
		e, s, ok = cutElement(trimSpace(s))
		elements = append(elements, e)
		switch {
		case s == "":
			return fail("Unexpected end of input.")
		case !ok || s[0] != ',' && s[0] != '}':
			return fail(`Unexpected "` + string([]rune(s)[0]) + `" character.`)
		case s == "}":
			return elements, nil
		case s[0] == '}':
			return fail("Junk after closing right brace.")
		}
		s = s[1:]
	}
}

// cutElement reads one element, quoted or not, and the spaces after it. It is not ok if there is none.
func cutElement(s string) (e element, rest string, ok bool) {
	s, quoted := strings.CutPrefix(s, `"`)
	keep, escaped := 0, false // keep excludes trailing spaces
	for ; s != ""; s = s[1:] {
		switch c := s[0]; {
		case c == '\\' && len(s) > 1:
			s, escaped = s[1:], true
			e.text = append(e.text, s[0])
			keep = len(e.text)
		case quoted && c == '"':
			return e, trimSpace(s[1:]), true
		case !quoted && strings.IndexByte(`,{}"`, c) >= 0:
			e.text = e.text[:keep]
			e.null = !escaped && equalFold(view(e.text), "null")
			return e, s, keep > 0
		default:
			if e.text = append(e.text, c); !isSpace(c) {
				keep = len(e.text)
			}
		}
	}
	return e, "", false
}
