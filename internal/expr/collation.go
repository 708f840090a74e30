package expr

import (
	"bytes"
	"slices"
	"strings"

	"golang.org/x/text/cases"
	"golang.org/x/text/collate"
	"golang.org/x/text/language"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// Values carry no collation. The planner works out which one applies, and rewrites what depends on it with the
// functions here, so that everything below goes on comparing bytes.

const (
	sortKey     = "SORT KEY"
	fromSortKey = "SORTED TEXT"
	icuSuffix   = "-x-icu"
	// codePointOrder sorts as C does, but knows the case of every letter.
	codePointOrder = "C.utf8"
)

var casers = map[string]func(language.Tag, ...cases.Option) cases.Caser{
	"lower": cases.Lower, "upper": cases.Upper, "initcap": cases.Title,
}

func init() {
	DefinePrepared("SORT_KEY(text, text) text", prepareSortKey, Safe)
	Define("SORTED_TEXT(text) text", stretches(func(_ *Frame, key []byte) (int, int, error) {
		return bytes.LastIndexByte(key, 0) + 1, len(key), nil
	}), Safe)
	for name, newCaser := range casers {
		DefinePrepared(strings.ToUpper(name)+"(text, text) text", func(call *Call) (Kernel, error) {
			caser := newCaser(languageOfCall(call))
			return Bytes(func(f *Frame, dst []byte) ([]byte, error) {
				return append(dst, caser.Bytes(f.Bytes(0))...), nil
			}), nil
		}, Safe)
	}
}

// Collation checks a collation's name. It returns the name for the functions below, which is empty for byte order.
func Collation(name string) (string, error) {
	switch name {
	case "default", "C", "POSIX", "ucs_basic":
		return "", nil
	case codePointOrder, "C.UTF-8":
		return codePointOrder, nil
	}
	if _, ok := languageOf(name); !ok {
		return "", pgerr.New(pgerr.UndefinedObject, `collation "%s" for encoding "UTF8" does not exist`, name)
	}
	return name, nil
}

// Collations lists the ICU collations that have rules of their own, for the catalogs. Collation takes others too.
func Collations() (names []string) {
	for _, tag := range collate.Supported() {
		names = append(names, tag.String()+icuSuffix)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// languageOf reads an ICU name such as de-AT-x-icu, or an operating system's, such as de_AT.utf8.
func languageOf(collation string) (language.Tag, bool) {
	name, known := strings.CutSuffix(collation, icuSuffix)
	if !known {
		var encoding string
		name, encoding, _ = strings.Cut(collation, ".")
		known = strings.Contains(name, "_") && slices.Contains([]string{"", "utf8", "UTF-8"}, encoding)
	}
	tag, err := language.Parse(name)
	return tag, known && err == nil
}

func languageOfCall(call *Call) language.Tag {
	tag, _ := languageOf(call.Args[1].(*Const).Value.Bytes)
	return tag
}

func collated(name string, text Expr, collation string) Expr {
	if text.Type().OID == vector.Bpchar || text.Type().OID == vector.Unknown {
		text = asText(text)
	}
	return &Call{name, []Expr{text, &Const{Value: textValue(collation)}}, vector.Text.Type()}
}

// SortKey returns bytes, typed as text, that sort as text does in a collation. Only equal texts have equal keys.
func SortKey(text Expr, collation string) Expr { return collated(sortKey, text, collation) }

// FromSortKey undoes SortKey.
func FromSortKey(key Expr) Expr { return &Call{fromSortKey, []Expr{key}, vector.Text.Type()} }

// prepareSortKey writes the collator's key with each 0 as 0 1, then 0 0, then the text, which breaks ties.
func prepareSortKey(call *Call) (Kernel, error) {
	if call.Args[1].(*Const).Value.Bytes == codePointOrder {
		return relabelCast.prepare(call)
	}
	collator := collate.New(languageOfCall(call))
	var buffer collate.Buffer
	return Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		buffer.Reset()
		return append(vector.AppendBytesKey(dst, collator.Key(&buffer, f.Bytes(0))), f.Bytes(0)...), nil
	}), nil
}

// InCollation makes a call of lower, upper, initcap or ILIKE follow a collation's language. It leaves others alone.
func InCollation(e Expr, collation string) Expr {
	call, ok := e.(*Call)
	switch {
	case !ok || collation == "":
		return e
	case casers[call.Name] != nil:
		return collated(strings.ToUpper(call.Name), call.Args[0], collation)
	case call.Name == "~~*" || call.Name == "!~~*":
		lowered := make([]Expr, len(call.Args))
		for i, arg := range call.Args {
			// Not collated, which would drop the padding of a char(n).
			lowered[i] = &Call{"LOWER", []Expr{arg, &Const{Value: textValue(collation)}}, vector.Text.Type()}
		}
		return &Call{strings.TrimSuffix(call.Name, "*"), lowered, boolType}
	default:
		return e
	}
}
