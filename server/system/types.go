package system

import (
	"cmp"
	_ "embed"
	"fmt"
	"slices"
	"strings"
	"sync"

	"oagsrv/catalog"
	"oagsrv/internal/vector"
)

//go:embed types.txt
var typesText string

// facts is what pg_type says of a type beyond what the server needs to know.
type facts struct {
	oid            vector.OID
	name           string
	length         int
	align, storage string
	// functions are the OIDs of the input, output, receive and send functions, whose names begin with stem.
	stem      string
	functions [4]uint32
}

var functionEndings = [4]string{"in", "out", "recv", "send"}

// arrayFunctions are how drivers tell an array type.
var arrayFunctions = facts{oid: anyArray, stem: "array_", functions: [4]uint32{750, 751, 2400, 2401}}

const (
	cstring    vector.OID = 2275
	anyArray   vector.OID = 2277
	internal   vector.OID = 2281
	anyElement vector.OID = 2283
)

// allTypes lists the scalar types, their arrays, and the pseudo-types, which appear only in signatures.
var allTypes = sync.OnceValue(func() (list []facts) {
	for line := range strings.Lines(typesText) {
		var t facts
		if _, err := fmt.Sscan(line, &t.oid, &t.name, &t.length, &t.align, &t.storage, &t.stem,
			&t.functions[0], &t.functions[1], &t.functions[2], &t.functions[3]); err != nil {
			continue // a comment
		}
		list = append(list, t)
		if info := t.oid.Info(); info != nil && info.Array != 0 {
			array := arrayFunctions
			array.oid, array.name, array.length, array.align, array.storage = info.Array, "_"+t.name, -1, "i", "x"
			if t.align == "d" {
				array.align = "d"
			}
			list = append(list, array)
		}
	}
	return list
})

// typeFacts returns the zero facts for an OID that is no type's.
func typeFacts(oid vector.OID) facts {
	return find(allTypes(), func(t facts) bool { return t.oid == oid })
}

func (t facts) byValue() bool { return t.length > 0 && t.length <= 8 }

func (t facts) sqlName() string {
	if info := t.oid.Info(); info != nil {
		return info.SQLName
	} else if t.name == "any" {
		return `"any"`
	}
	return t.name
}

var preferredTypes = []vector.OID{vector.Bool, vector.Text, vector.Oid, vector.Float8, vector.TimestampTZ, vector.Interval}

func init() {
	define("pg_type", func(c *Catalog, rows *Rows) {
		for _, t := range allTypes() {
			row := named{
				"oid": t.oid, "typname": t.name, "typnamespace": catalogOID, "typowner": systemOwner,
				"typlen": t.length, "typbyval": t.byValue(), "typtype": "p", "typcategory": "P",
				"typispreferred": slices.Contains(preferredTypes, t.oid), "typisdefined": true, "typdelim": ",",
				"typalign": t.align, "typstorage": t.storage, "typtypmod": -1, "typinput": t.functions[0],
				"typoutput": t.functions[1], "typreceive": t.functions[2], "typsend": t.functions[3],
			}
			if info := t.oid.Info(); info != nil && t.oid.Element() == vector.Record {
				row["typelem"] = vector.Record
			} else if info != nil {
				row["typcategory"], row["typelem"], row["typarray"] = string(info.Category), t.oid.Element(), info.Array
				row["typcollation"] = c.collationOf(catalog.Column{Type: t.oid.Type()})
				if info.Category != 'P' && info.Category != 'X' {
					row["typtype"] = "b"
				}
			}
			if t.oid == vector.Name {
				row["typelem"] = vector.Char
			}
			rows.addNamed(row)
		}
	})
}

// castName writes a type so that it reads back the same. Plain "character" would be character(1).
func castName(t vector.Type) string {
	if t.Mod == 0 && (t.OID == vector.Bpchar || t.OID.Info() != nil && t.OID.Element() == vector.Bpchar) {
		return strings.Replace(formatType(t), "character", "bpchar", 1)
	}
	return formatType(t)
}

// formatType writes a type as it is declared.
func formatType(t vector.Type) string {
	info := t.OID.Info()
	switch {
	case t.OID == 0:
		return "-"
	case info == nil:
		return cmp.Or(typeFacts(t.OID).sqlName(), "???")
	case t.Mod <= 0:
		return info.SQLName
	case t.OID.Element() != 0:
		return formatType(vector.Type{OID: t.OID.Element(), Mod: t.Mod}) + "[]"
	}
	switch t.OID {
	case vector.Numeric:
		precision, scale, _ := t.PrecisionScale()
		return fmt.Sprintf("numeric(%d,%d)", precision, scale)
	case vector.Varchar, vector.Bpchar:
		length, _ := t.Length()
		return fmt.Sprintf("%s(%d)", info.SQLName, length)
	case vector.Time, vector.TimeTZ, vector.Timestamp, vector.TimestampTZ:
		return strings.Replace(info.SQLName, " ", fmt.Sprintf("(%d) ", t.TypeMod()), 1)
	case vector.Interval:
		text := strings.TrimSpace("interval " + intervalFields(t))
		if digits, ok := secondDigits(t); ok {
			text += fmt.Sprintf("(%d)", digits)
		}
		return text
	}
	return info.SQLName
}

// secondDigits returns the decimals of seconds that a time type keeps, and whether they were declared.
func secondDigits(t vector.Type) (int32, bool) {
	if digits := t.TypeMod() & 0xffff; digits != 0xffff {
		return digits, true
	}
	return 6, false
}

// intervalFields names the fields that an interval type is limited to, if it is.
func intervalFields(t vector.Type) string {
	var names []string
	for _, f := range []struct {
		bit  int
		name string
	}{{2, "year"}, {1, "month"}, {3, "day"}, {10, "hour"}, {11, "minute"}, {12, "second"}} {
		if t.TypeMod()>>16>>f.bit&1 != 0 {
			names = append(names, f.name)
		}
	}
	switch len(names) {
	case 0, 6:
		return ""
	case 1:
		return names[0]
	}
	return names[0] + " to " + names[len(names)-1]
}
