// Package value reads and writes SQL values in PostgreSQL's text and binary forms, and holds the arithmetic of
// numerics and intervals that both expressions and aggregates need.
//
// Parse, AppendText and their binary twins serve one value. For a column, choose a Parser or an Appender once: those
// allocate nothing for the common forms, and belong to one goroutine.
package value

import (
	"math"
	"strconv"
	"strings"
	"time"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
)

// Context holds the settings that input and output depend on. The zero value, or nil, has PostgreSQL's defaults in
// UTC. It is only ever read, so workers may share one.
type Context struct {
	// Zone is the TimeZone setting.
	Zone *time.Location
	// Now is when the transaction began, and StatementTime the statement. Both are timestamps: see Timestamp.
	Now, StatementTime int64
	// DayFirst reads 01/02/2003 as the first of February, as DateStyle DMY does.
	DayFirst bool
	// YearFirst reads 01/02/03 as 2001-02-03, as DateStyle YMD does.
	YearFirst bool
	// Objects, if set, names the values of regclass and its kin.
	Objects Objects

	// floatDigitsDropped is 1 - extra_float_digits, which makes zero the default.
	floatDigitsDropped int
}

// Objects translates between OIDs and names for a kind, which is vector.RegClass, RegType and so on.
type Objects interface {
	ObjectName(kind vector.OID, oid int64) (string, bool)
	ObjectID(kind vector.OID, name string) (int64, error)
}

var defaultContext Context

func (c *Context) orDefault() *Context {
	if c == nil {
		return &defaultContext
	}
	return c
}

// SetExtraFloatDigits applies the setting of that name. Above 0, floats print as the shortest text that reads back.
func (c *Context) SetExtraFloatDigits(n int) { c.floatDigitsDropped = 1 - n }

// Clock returns a new converter for the session's zone.
func (c *Context) Clock() calendar.Clock { return calendar.NewClock(c.orDefault().Zone) }

// Timestamp returns t as a vector holds it.
func Timestamp(t time.Time) int64 { return calendar.FromTime(t) }

// LoadZone reads a value of the TimeZone setting: an IANA name, a POSIX rule, or a number of hours east of Greenwich.
// The zone's String is what SHOW prints.
func LoadZone(name string) (*time.Location, error) {
	const maxHours = 168
	if hours, err := strconv.ParseFloat(name, 64); err == nil && math.Abs(hours) < maxHours {
		east := int64(hours*3600) * calendar.Second
		label := string(calendar.AppendOffset(nil, east))
		name = "<" + label + ">" + strings.NewReplacer("+", "-", "-", "+").Replace(label)
	}
	if zone, ok := calendar.Zone(name); ok {
		return zone, nil
	}
	return nil, pgerr.New(pgerr.InvalidParameterValue, `invalid value for parameter "TimeZone": "%s"`, name)
}
