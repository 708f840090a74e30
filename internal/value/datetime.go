package value

import (
	"oagsrv/internal/value/dateparse"
	"oagsrv/internal/vector"
)

func datetimeScanner(ctx *Context, t vector.Type) func(text string) (int64, error) {
	parser := &dateparse.Parser{Clock: ctx.Clock(), Now: ctx.Now, DayFirst: ctx.DayFirst, YearFirst: ctx.YearFirst}
	scan := parser.Date
	switch t.OID {
	case vector.Time:
		scan = parser.Time
	case vector.TimeTZ:
		scan = parser.TimeTZ
	case vector.Timestamp:
		scan = parser.Timestamp
	case vector.TimestampTZ:
		scan = parser.TimestampTZ
	}
	if t.Mod == 0 {
		return scan
	}
	return func(text string) (int64, error) {
		micros, err := scan(text)
		return FitMicros(micros, t), err
	}
}

func parseInterval(dst []byte, t vector.Type, text string) ([]byte, error) {
	d, err := dateparse.Interval(text, t)
	return FitDuration(d, t).Append(dst), err
}
