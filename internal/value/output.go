package value

import (
	"encoding/hex"
	"fmt"
	"strconv"

	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
)

// Appender appends a row of v, which is not NULL.
type Appender func(dst []byte, v *vector.Vector, row int) []byte

// AppendText appends the text form of a row that is not NULL.
func AppendText(ctx *Context, dst []byte, v *vector.Vector, row int) []byte {
	return TextAppender(ctx, v.Type)(dst, v, row)
}

// Format returns the text form of x, or NULL.
func Format(ctx *Context, x vector.Value) string {
	if x.Null {
		return "NULL"
	}
	return string(AppendText(ctx, nil, single(x), 0))
}

// Writer appends single values of any types, keeping the Appender of each type that it meets.
type Writer struct {
	// Choose is TextAppender or one of its kin.
	Choose func(*Context, vector.Type) Appender
	known  []typedAppender
	row    vector.Vector
}

type typedAppender struct {
	t     vector.Type
	write Appender
}

// Append appends x. ctx must be the same in every call.
func (w *Writer) Append(ctx *Context, dst []byte, x vector.Value) []byte {
	i := 0
	for i < len(w.known) && w.known[i].t != x.Type {
		i++
	}
	if i == len(w.known) {
		w.known = append(w.known, typedAppender{x.Type, w.Choose(ctx, x.Type)})
	}
	w.row.Reset(x.Type)
	w.row.AppendValue(x)
	return w.known[i].write(dst, &w.row, 0)
}

func single(x vector.Value) *vector.Vector {
	v := vector.New(x.Type)
	v.AppendValue(x)
	return v
}

// TextAppender returns the writer of a type's text form.
func TextAppender(ctx *Context, t vector.Type) Appender {
	switch o := t.OID; o {
	case vector.Bool:
		return func(dst []byte, v *vector.Vector, row int) []byte { return append(dst, "ft"[v.Ints[row]&1]) }
	case vector.Int2, vector.Int4, vector.Int8, vector.Oid, vector.Xid, vector.Cid:
		return func(dst []byte, v *vector.Vector, row int) []byte { return strconv.AppendInt(dst, v.Ints[row], 10) }
	case vector.Float4, vector.Float8:
		bits, dropped := floatBits(o), ctx.orDefault().floatDigitsDropped
		return func(dst []byte, v *vector.Vector, row int) []byte {
			return appendFloat(dst, v.Floats[row], bits, dropped)
		}
	case vector.Numeric:
		return appendNumeric
	case vector.Text, vector.Varchar, vector.Bpchar, vector.Name, vector.JSON, vector.JSONB, vector.Unknown, vector.Void,
		vector.NodeTree, vector.ACLItem:
		return appendBytes
	case vector.Char:
		return appendChar
	case vector.Bytea:
		return func(dst []byte, v *vector.Vector, row int) []byte {
			return hex.AppendEncode(append(dst, `\x`...), v.Bytes(row))
		}
	case vector.UUID:
		return appendUUID
	case vector.Date:
		return func(dst []byte, v *vector.Vector, row int) []byte { return calendar.AppendDate(dst, v.Ints[row]) }
	case vector.Time:
		return func(dst []byte, v *vector.Vector, row int) []byte {
			return calendar.AppendTime(dst, uint64(v.Ints[row]))
		}
	case vector.TimeTZ:
		return func(dst []byte, v *vector.Vector, row int) []byte {
			return calendar.UnpackZonedTime(v.Ints[row]).Append(dst)
		}
	case vector.Timestamp:
		return func(dst []byte, v *vector.Vector, row int) []byte {
			return calendar.AppendTimestamp(dst, v.Ints[row], nil)
		}
	case vector.TimestampTZ:
		clock := ctx.Clock()
		return func(dst []byte, v *vector.Vector, row int) []byte {
			return calendar.AppendTimestamp(dst, v.Ints[row], &clock)
		}
	case vector.Interval:
		return func(dst []byte, v *vector.Vector, row int) []byte {
			return calendar.AppendInterval(dst, vector.DurationOf(v.Bytes(row)))
		}
	default:
		if o.IsReg() {
			return func(dst []byte, v *vector.Vector, row int) []byte {
				return append(dst, objectName(ctx.orDefault(), o, v.Ints[row])...)
			}
		}
		return listAppender(ctx, o)
	}
}

func appendBytes(dst []byte, v *vector.Vector, row int) []byte { return append(dst, v.Bytes(row)...) }

func appendNumeric(dst []byte, v *vector.Vector, row int) []byte {
	if v.Form == vector.Ints {
		return v.Decimal(row).Append(dst)
	}
	return append(dst, v.Bytes(row)...)
}

func appendChar(dst []byte, v *vector.Vector, row int) []byte {
	c := v.Bytes(row)
	if len(c) > 0 && c[0] >= 0x80 {
		return fmt.Appendf(dst, `\%03o`, c[0])
	}
	return append(dst, c...)
}

func appendUUID(dst []byte, v *vector.Vector, row int) []byte {
	id := v.Bytes(row)
	for _, size := range [...]int{4, 2, 2, 2} {
		dst, id = append(hex.AppendEncode(dst, id[:size]), '-'), id[size:]
	}
	return hex.AppendEncode(dst, id)
}

func objectName(ctx *Context, kind vector.OID, oid int64) string {
	if oid == 0 {
		return "-"
	}
	if ctx.Objects != nil {
		if name, ok := ctx.Objects.ObjectName(kind, oid); ok {
			return name
		}
	}
	if info := vector.OID(oid).Info(); kind == vector.RegType && info != nil {
		return info.SQLName
	}
	return strconv.FormatInt(oid, 10)
}
