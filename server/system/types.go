package system

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"

	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
)

// Drivers tell an array type by these input functions.
const (
	arrayIn      uint32 = 750
	arrayReceive uint32 = 2400
	// firstFunctionOID numbers the functions that can be called.
	firstFunctionOID uint32 = 5000
)

var preferredTypes = []vector.OID{vector.Bool, vector.Text, vector.Oid, vector.Float8, vector.TimestampTZ, vector.Interval}

// pseudoTypes appear only in the signatures of functions.
var pseudoTypes = map[vector.OID]string{
	2276: `"any"`, 2277: "anyarray", 2283: "anyelement", 2776: "anynonarray", 5077: "anycompatible", 5078: "anycompatiblearray",
}

func init() {
	define(1247, "pg_type", `oid oid, typname name, typnamespace oid=11, typowner oid=10, typlen int2, typbyval bool,
		typtype char=b, typcategory char, typispreferred bool, typisdefined bool=t, typdelim char, typrelid oid=0,
		typsubscript regproc=0, typelem oid, typarray oid, typinput regproc=0, typoutput regproc=0, typreceive regproc=0,
		typsend regproc=0, typmodin regproc=0, typmodout regproc=0, typanalyze regproc=0, typalign char=i, typstorage char=p,
		typnotnull bool=f, typbasetype oid=0, typtypmod int4=-1, typndims int4=0, typcollation oid, typdefaultbin text,
		typdefault text, typacl text[]`, typeRows)
	define(3456, "pg_collation", `oid oid, collname name, collnamespace oid=11, collowner oid=10, collprovider char=c,
		collisdeterministic bool=t, collencoding int4=-1, collcollate text=C, collctype text=C, colliculocale text,
		collversion text`, func(_ *Catalog, rows *Rows) {
		rows.Add(defaultCollation, "default")
		rows.Add(950, "C")
		rows.Add(951, "POSIX")
	})
	define(1255, "pg_proc", `oid oid, proname name, pronamespace oid=11, proowner oid=10, prolang oid=12, procost float4=1,
		prorows float4=0, provariadic oid=0, prosupport regproc=0, prokind char=f, prosecdef bool=f, proleakproof bool=f,
		proisstrict bool, proretset bool, provolatile char, proparallel char, pronargs int2, pronargdefaults int2=0,
		prorettype oid, proargtypes oidvector, proallargtypes oid[], proargmodes char[], proargnames text[], proargdefaults text,
		protrftypes oid[], prosrc text=, probin text, prosqlbody text, proconfig text[], proacl text[]`, func(_ *Catalog, rows *Rows) {
		for i, f := range functions() {
			rows.addNamed(named{
				"oid": firstFunctionOID + uint32(i), "proname": f.Name, "proretset": f.ReturnsSet, "pronargs": len(f.Params),
				"prorettype": f.Result, "proargtypes": f.Params,
			})
		}
	})
	define(2612, "pg_language", `oid oid, lanname name, lanowner oid=10, lanispl bool=f, lanpltrusted bool=f,
		lanplcallfoid oid=0, laninline oid=0, lanvalidator oid=0, lanacl text[]`, func(_ *Catalog, rows *Rows) {
		rows.Add(12, "internal")
	})
}

func typeRows(_ *Catalog, rows *Rows) {
	add := func(info *vector.TypeInfo) {
		row := named{
			"oid": info.OID, "typname": info.Name, "typlen": int(info.Size), "typbyval": byValue(info), "typdelim": ",",
			"typcategory": string(info.Category), "typispreferred": slices.Contains(preferredTypes, info.OID),
			"typelem": info.OID.Element(), "typarray": info.Array, "typcollation": collationOf(info.OID),
		}
		if info.Category == 'P' || info.Category == 'X' {
			row["typtype"] = "p"
		} else if strings.HasPrefix(info.Name, "_") {
			row["typinput"], row["typreceive"] = arrayIn, arrayReceive
		}
		rows.addNamed(row)
	}
	for _, t := range vector.Types {
		if add(&t); t.Array != 0 {
			add(t.Array.Info())
		}
	}
}

func collationOf(oid vector.OID) uint32 {
	if oid.Element() != 0 {
		oid = oid.Element()
	}
	if oid.Info().Category == 'S' {
		return defaultCollation
	}
	return 0
}

// functions lists the overloads of the functions, leaving out operators, in the order of their OIDs.
var functions = sync.OnceValue(func() []expr.Signature {
	list := slices.DeleteFunc(slices.Collect(expr.Signatures()), func(s expr.Signature) bool { return s.Name[0] < '_' || s.Name[0] > 'z' })
	slices.SortFunc(list, func(a, b expr.Signature) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), slices.Compare(a.Params, b.Params))
	})
	return list
})

func function(oid int64) (expr.Signature, bool) {
	if i := oid - int64(firstFunctionOID); i >= 0 && i < int64(len(functions())) {
		return functions()[i], true
	}
	return expr.Signature{}, false
}

// formatType writes a type as it is declared.
func formatType(t vector.Type) string {
	info := t.OID.Info()
	switch {
	case t.OID == 0:
		return "-"
	case info == nil:
		return cmp.Or(pseudoTypes[t.OID], "???")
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
	case vector.Time, vector.Timestamp, vector.TimestampTZ:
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
