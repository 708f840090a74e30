package vector

import "strings"

// OID names a type by PostgreSQL's number for it. The numbers are part of the data format.
type OID uint32

// The scalar types. Each comment says how a value is held.
const (
	Bool         OID = 16   // Ints: 0 or 1
	Bytea        OID = 17   // Bytes
	Char         OID = 18   // Bytes: the catalogs' one-byte "char"
	Name         OID = 19   // Bytes
	Int8         OID = 20   // Ints
	Int2         OID = 21   // Ints
	Int2Vector   OID = 22   // Bytes: a list, subscripted from 0
	Int4         OID = 23   // Ints
	RegProc      OID = 24   // Ints
	Text         OID = 25   // Bytes: UTF-8
	Oid          OID = 26   // Ints
	Xid          OID = 28   // Ints
	Cid          OID = 29   // Ints
	OidVector    OID = 30   // Bytes: a list, subscripted from 0
	JSON         OID = 114  // Bytes: the text
	NodeTree     OID = 194  // Bytes: an expression in the catalogs, as SQL
	Float4       OID = 700  // Floats, rounded to float32
	Float8       OID = 701  // Floats
	Unknown      OID = 705  // Bytes: a literal that has no type yet
	ACLItem      OID = 1033 // Bytes: the text, unchecked
	Bpchar       OID = 1042 // Bytes: padded with spaces, which comparisons ignore
	Varchar      OID = 1043 // Bytes
	Date         OID = 1082 // Ints: days since 2000-01-01; the int32 extremes are the infinities
	Time         OID = 1083 // Ints: microseconds since midnight
	Timestamp    OID = 1114 // Ints: microseconds since 2000-01-01; the int64 extremes are the infinities
	TimestampTZ  OID = 1184 // Ints: as Timestamp, in UTC
	Interval     OID = 1186 // Bytes: see Duration
	TimeTZ       OID = 1266 // Ints: see calendar.ZonedTime
	Numeric      OID = 1700 // Ints at the vector's Scale, or Bytes holding the value as PostgreSQL prints it
	RegProcedure OID = 2202 // Ints
	RegOper      OID = 2203 // Ints
	RegOperator  OID = 2204 // Ints
	RegClass     OID = 2205 // Ints
	RegType      OID = 2206 // Ints
	Record       OID = 2249 // Bytes: a list
	Void         OID = 2278 // Bytes: empty
	UUID         OID = 2950 // Bytes: 16 of them
	JSONB        OID = 3802 // Bytes: the text as PostgreSQL prints it
	RegNamespace OID = 4089 // Ints
	RegRole      OID = 4096 // Ints
	RegCollation OID = 4191 // Ints
)

// Type is a SQL type. The zero Mod means no modifier, so Type{OID: Text} is plain text.
type Type struct {
	OID OID
	// Mod is PostgreSQL's type modifier plus 1.
	Mod int32
}

// Type returns the type with no modifier.
func (o OID) Type() Type { return Type{OID: o} }

// modifierBase is the length word that PostgreSQL counts into a modifier, plus our 1.
const modifierBase = 5

// NumericType returns numeric(precision, scale).
func NumericType(precision, scale int) Type {
	return Type{Numeric, int32(precision<<16|scale&0x7ff) + modifierBase}
}

// TextType returns varchar(length) or char(length).
func TextType(o OID, length int) Type { return Type{o, int32(length) + modifierBase} }

// TypeMod returns the modifier as the protocol and the catalogs give it.
func (t Type) TypeMod() int32 { return t.Mod - 1 }

// PrecisionScale returns a numeric's declared digits, if it has any.
func (t Type) PrecisionScale() (precision, scale int, ok bool) {
	mod := int(t.Mod - modifierBase)
	return mod >> 16, (mod&0x7ff ^ 1024) - 1024, t.Mod != 0
}

// Length returns the declared length of a varchar or char, if it has one.
func (t Type) Length() (length int, ok bool) { return int(t.Mod - modifierBase), t.Mod != 0 }

// TypeInfo is a scalar type's row of pg_type.
type TypeInfo struct {
	OID, Array OID
	// Name is the catalog's name (int4), SQLName the one in messages (integer).
	Name, SQLName string
	// Size is the bytes of the binary form, or negative when that varies.
	Size     int16
	Category byte
	Form     Form
}

// Types lists every scalar type.
var Types = []TypeInfo{
	{Bool, 1000, "bool", "boolean", 1, 'B', Ints},
	{Bytea, 1001, "bytea", "bytea", -1, 'U', Bytes},
	{Char, 1002, "char", `"char"`, 1, 'Z', Bytes},
	{Name, 1003, "name", "name", 64, 'S', Bytes},
	{Int8, 1016, "int8", "bigint", 8, 'N', Ints},
	{Int2, 1005, "int2", "smallint", 2, 'N', Ints},
	{Int2Vector, 1006, "int2vector", "int2vector", -1, 'A', Bytes},
	{Int4, 1007, "int4", "integer", 4, 'N', Ints},
	{RegProc, 1008, "regproc", "regproc", 4, 'N', Ints},
	{Text, 1009, "text", "text", -1, 'S', Bytes},
	{Oid, 1028, "oid", "oid", 4, 'N', Ints},
	{Xid, 1011, "xid", "xid", 4, 'U', Ints},
	{Cid, 1012, "cid", "cid", 4, 'U', Ints},
	{OidVector, 1013, "oidvector", "oidvector", -1, 'A', Bytes},
	{JSON, 199, "json", "json", -1, 'U', Bytes},
	{NodeTree, 0, "pg_node_tree", "pg_node_tree", -1, 'Z', Bytes},
	{Float4, 1021, "float4", "real", 4, 'N', Floats},
	{Float8, 1022, "float8", "double precision", 8, 'N', Floats},
	{Unknown, 0, "unknown", "unknown", -2, 'X', Bytes},
	{ACLItem, 1034, "aclitem", "aclitem", -1, 'U', Bytes},
	{Bpchar, 1014, "bpchar", "character", -1, 'S', Bytes},
	{Varchar, 1015, "varchar", "character varying", -1, 'S', Bytes},
	{Date, 1182, "date", "date", 4, 'D', Ints},
	{Time, 1183, "time", "time without time zone", 8, 'D', Ints},
	{Timestamp, 1115, "timestamp", "timestamp without time zone", 8, 'D', Ints},
	{TimestampTZ, 1185, "timestamptz", "timestamp with time zone", 8, 'D', Ints},
	{Interval, 1187, "interval", "interval", 16, 'T', Bytes},
	{TimeTZ, 1270, "timetz", "time with time zone", 12, 'D', Ints},
	{Numeric, 1231, "numeric", "numeric", -1, 'N', Ints},
	{RegProcedure, 2207, "regprocedure", "regprocedure", 4, 'N', Ints},
	{RegOper, 2208, "regoper", "regoper", 4, 'N', Ints},
	{RegOperator, 2209, "regoperator", "regoperator", 4, 'N', Ints},
	{RegClass, 2210, "regclass", "regclass", 4, 'N', Ints},
	{RegType, 2211, "regtype", "regtype", 4, 'N', Ints},
	{Record, 2287, "record", "record", -1, 'P', Bytes},
	{Void, 0, "void", "void", 4, 'P', Bytes},
	{UUID, 2951, "uuid", "uuid", 16, 'U', Bytes},
	{JSONB, 3807, "jsonb", "jsonb", -1, 'U', Bytes},
	{RegNamespace, 4090, "regnamespace", "regnamespace", 4, 'N', Ints},
	{RegRole, 4097, "regrole", "regrole", 4, 'N', Ints},
	{RegCollation, 4192, "regcollation", "regcollation", 4, 'N', Ints},
}

const maxOID = 4192

// infos and elements are arrays because every Reset looks a type up.
var infos, elements = func() (infos [maxOID + 1]*TypeInfo, elements [maxOID + 1]OID) {
	for _, t := range Types {
		infos[t.OID] = &t
		if t.Array != 0 {
			infos[t.Array] = &TypeInfo{t.Array, 0, "_" + t.Name, t.SQLName + "[]", -1, 'A', Bytes}
			elements[t.Array] = t.OID
		}
	}
	elements[Int2Vector], elements[OidVector] = Int2, Oid
	return infos, elements
}()

// Info describes a scalar or array type. It is nil for a type that the server does not have.
func (o OID) Info() *TypeInfo {
	if o > maxOID {
		return nil
	}
	return infos[o]
}

// Element returns an array type's element type, or 0 for any other type. Arrays have one dimension and are held as lists.
func (o OID) Element() OID { return elements[o] }

func (o OID) String() string { return o.Info().SQLName }

// IsNumber reports whether the type is in PostgreSQL's numeric category.
func (o OID) IsNumber() bool { return o.Info().Category == 'N' }

// IsInteger reports whether o is smallint, integer or bigint.
func (o OID) IsInteger() bool { return o == Int2 || o == Int4 || o == Int8 }

// IsReg reports whether o is regclass or one of its kin: an OID that is written as a name.
func (o OID) IsReg() bool { return strings.HasPrefix(o.Info().Name, "reg") }

// AlwaysInts reports whether every vector of this type holds Ints that compare as the values do.
func (o OID) AlwaysInts() bool { return o != Numeric && o.Info().Form == Ints }
