package expr

import (
	"math"
	"strconv"

	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/value/calendar"
	"oagsrv/internal/value/picture"
	"oagsrv/internal/vector"
)

// The functions that format and read by a template, which is always their second argument.
func init() {
	specialized("to_char(timestamp, text) text; to_char(timestamptz, text) text; to_char(interval, text) text",
		timeToChar, Stable, 1)
	specialized(`to_char(int4, text) text; to_char(int8, text) text; to_char(numeric, text) text;
		to_char(float4, text) text; to_char(float8, text) text`, numberToChar, Stable, 1)
	specialized("to_date(text, text) date; to_timestamp(text, text) timestamptz", timeFromChar, Stable, 1)
	specialized("to_number(text, text) numeric", numberFromChar, Stable, 1)
}

func allNull(f *Frame) error {
	f.Out.Fill(f.Null(), f.Rows)
	return nil
}

func timeToChar(f *Frame) (Kernel, error) {
	if len(f.Bytes(1)) == 0 {
		return allNull, nil
	}
	template, line := picture.NewTime(f.Text(1)), f.timelineOf(0)
	if line.oid == vector.Interval {
		return Bytes(func(f *Frame, dst []byte) ([]byte, error) { return template.AppendInterval(dst, f.Duration(0)) }), nil
	}
	var clock *calendar.Clock
	if line.oid == vector.TimestampTZ {
		clock = &line.clock
	}
	format := Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		if line.isInfinite(f.Int(0)) {
			return dst, nil
		}
		return template.AppendTimestamp(dst, f.Int(0), clock)
	})
	return func(f *Frame) error {
		err := format(f)
		for i := 0; i < f.Rows && err == nil; i++ {
			if line.isInfinite(f.Args[0].Ints[i]) {
				f.Out.SetNull(i)
			}
		}
		return err
	}, nil
}

func numberToChar(f *Frame) (Kernel, error) {
	template, err := picture.NewNumber(f.Text(1))
	if err != nil {
		return nil, err
	}
	significant := math.MaxInt32
	switch f.Args[0].Type.OID {
	case vector.Float4:
		significant = 6
	case vector.Float8:
		significant = 15
	}
	var x apd.Decimal
	return Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		if f.Args[0].Form != vector.Floats {
			if quick, fits := f.Args[0].Wide(f.Row); fits {
				if text, ok := template.AppendWide(dst, quick); ok {
					return text, nil
				}
			}
			value.ToBig(f.Args[0], f.Row, &x)
		} else if err := template.SetFloat(&x, f.Float(0), significant); err != nil {
			return nil, err
		}
		return template.Append(dst, &x, significant), nil
	}), nil
}

func timeFromChar(f *Frame) (Kernel, error) {
	template, line := picture.NewTime(f.Text(1)), newTimeline(f.Env, f.Out.Type.OID)
	utc := newTimeline(f.Env, vector.Timestamp)
	return Ints(func(f *Frame) (int64, error) {
		switch local, err := template.Read(f.peek(0).Bytes); {
		case err != nil:
			return 0, err
		case line.oid == vector.Date && !calendar.ValidDate(local.Days):
			return 0, pgerr.New(pgerr.DatetimeFieldOverflow, "date out of range: %s", strconv.Quote(f.Text(0)))
		case line.oid == vector.TimestampTZ && local.HasOffset:
			return utc.join(local.Days, local.Micros-local.Offset)
		default:
			return line.join(local.Days, local.Micros)
		}
	}), nil
}

func numberFromChar(f *Frame) (Kernel, error) {
	if len(f.Bytes(1)) == 0 {
		return allNull, nil
	}
	template, err := picture.NewNumber(f.Text(1))
	if err != nil {
		return nil, err
	}
	var x apd.Decimal
	return Values(func(f *Frame) (vector.Value, error) {
		err := template.Read(&x, f.peek(0).Bytes)
		return value.BigValue(&x), err
	}), nil
}
