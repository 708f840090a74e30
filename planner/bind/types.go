package bind

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/sql"
)

const (
	maxNumericDigits = 1000
	maxTextLength    = 10485760
	maxTimeDigits    = 6
	// allIntervalFields is the field mask of an interval that names none.
	allIntervalFields = 0x7fff
)

// missingTypes are the types of PostgreSQL that the server does not have.
var missingTypes = strings.Fields(`jsonpath xml money bit varbit inet cidr macaddr macaddr8 point line lseg box path
	polygon circle tsvector tsquery int4range int8range numrange tsrange tstzrange daterange pg_lsn xid8 tid regconfig
	regdictionary serial serial2 serial4 serial8 smallserial bigserial`)

// informationDomains are the domains of information_schema, which stand for their base types.
var informationDomains = map[string]vector.OID{
	"sql_identifier": vector.Name, "character_data": vector.Varchar, "yes_or_no": vector.Varchar,
	"cardinal_number": vector.Int4, "time_stamp": vector.TimestampTZ,
}

// TypeName returns the type that a name in a syntax tree stands for.
func TypeName(name *pg.TypeName) (t vector.Type, err error) {
	defer catch(&err)
	return typeName(name), nil
}

func typeName(n *pg.TypeName) vector.Type {
	if n.Setof || n.PctType {
		unsupported(n.Location, "SETOF or %%TYPE in a type name")
	}
	names := sql.Names(n.Names)
	schema, name := splitName(names)
	oid, ok := lookupType(name)
	if domain, isDomain := informationDomains[name]; isDomain && schema == informationSchema {
		oid, ok, schema = domain, true, ""
	}
	switch {
	case !ok && slices.Contains(missingTypes, name):
		unsupported(n.Location, "type %s", name)
	case !ok || schema != "" && schema != catalogSchema:
		fail(n.Location, pgerr.UndefinedObject, `type "%s" does not exist`, strings.Join(names, "."))
	}
	t := modified(oid, modifiers(n), n.Location)
	if len(n.ArrayBounds) > 0 {
		t.OID = arrayOf(oid, n.Location)
	}
	return t
}

// lookupType finds a type by its name in pg_type. The grammar has already mapped SQL's spellings to those.
func lookupType(name string) (vector.OID, bool) {
	element, isArray := strings.CutPrefix(name, "_")
	for _, info := range vector.Types {
		if info.Name == element && isArray {
			return info.Array, info.Array != 0
		} else if info.Name == element {
			return info.OID, true
		}
	}
	return 0, false
}

func arrayOf(element vector.OID, at int32) vector.OID {
	array, err := expr.ArrayOf(element)
	check(at, err)
	return array
}

func modifiers(n *pg.TypeName) []int {
	mods := make([]int, len(n.Typmods))
	for i, mod := range n.Typmods {
		number := mod.GetAConst().GetIval()
		if number == nil {
			fail(n.Location, pgerr.SyntaxError, "type modifiers must be simple constants or identifiers")
		}
		mods[i] = int(number.Ival)
	}
	return mods
}

func modified(oid vector.OID, mods []int, at int32) vector.Type {
	if len(mods) == 0 {
		return oid.Type()
	}
	invalid := func(format string, args ...any) { fail(at, pgerr.InvalidParameterValue, format, args...) }
	switch oid {
	case vector.Numeric:
		precision, scale := mods[0], append(mods, 0)[1]
		switch {
		case len(mods) > 2:
			invalid("invalid NUMERIC type modifier")
		case precision < 1 || precision > maxNumericDigits:
			invalid("NUMERIC precision %d must be between 1 and %d", precision, maxNumericDigits)
		case scale < -maxNumericDigits || scale > maxNumericDigits:
			invalid("NUMERIC scale %d must be between %d and %d", scale, -maxNumericDigits, maxNumericDigits)
		}
		return vector.NumericType(precision, scale)
	case vector.Varchar, vector.Bpchar:
		switch name := strings.TrimPrefix(oid.Info().Name, "bp"); {
		case len(mods) > 1:
			invalid("invalid type modifier")
		case mods[0] < 1:
			invalid("length for type %s must be at least 1", name)
		case mods[0] > maxTextLength:
			invalid("length for type %s cannot exceed %d", name, maxTextLength)
		}
		return vector.TextType(oid, mods[0])
	case vector.Time, vector.TimeTZ, vector.Timestamp, vector.TimestampTZ:
		if len(mods) > 1 || mods[0] < 0 {
			invalid("invalid type modifier")
		}
		return vector.Type{OID: oid, Mod: int32(min(mods[0], maxTimeDigits)) + 1}
	case vector.Interval:
		// The modifier is a mask of the fields, over the precision.
		precision := 0xffff
		if len(mods) > 2 || slices.Min(mods) < 0 || mods[0] > allIntervalFields {
			invalid("invalid INTERVAL type modifier")
		} else if len(mods) == 2 {
			precision = min(mods[1], maxTimeDigits)
		} else if mods[0] == allIntervalFields {
			return oid.Type()
		}
		return vector.Type{OID: oid, Mod: int32(mods[0]<<16|precision) + 1}
	}
	fail(at, pgerr.SyntaxError, `type modifier is not allowed for type "%s"`, oid.Info().Name)
	return vector.Type{}
}

// requireComparable refuses to group or sort by a type that has no order. what is "equality" or "ordering".
func requireComparable(t vector.Type, what string, at int32) {
	if t.OID == vector.JSON || t.OID.Element() == vector.JSON || t.OID == vector.Void {
		fail(at, pgerr.UndefinedFunction, "could not identify an %s operator for type %s", what, t.OID)
	}
}
