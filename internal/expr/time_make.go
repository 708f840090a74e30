package expr

import (
	"math"
	"strings"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
)

func init() {
	const parts = "int4, int4, int4, int4, int4, float8"
	Define("make_date(int4, int4, int4) date", Ints(makeDate))
	Define("make_time(int4, int4, float8) time", Ints(func(f *Frame) (int64, error) { return makeTime(f, 0) }))
	specialized("make_timestamp("+parts+") timestamp", makeTimestamp, 0)
	specialized("make_timestamptz("+parts+") timestamptz", makeTimestamp, Stable)
	specialized("make_timestamptz("+parts+", text) timestamptz", makeTimestamp, Stable, 6)
	// Every parameter of make_interval has a default.
	params := strings.Fields("int4 int4 int4 int4 int4 int4 float8")
	for count := range len(params) + 1 {
		Define("make_interval("+strings.Join(params[:count], ", ")+") interval", durations(makeInterval))
	}
}

func makeDate(f *Frame) (int64, error) {
	year, month, day := f.Int(0), f.Int(1), f.Int(2)
	astronomical := year + bit(year < 0)
	if year == 0 || month < 1 || month > 12 || day < 1 || day > calendar.MonthDays(astronomical, month) {
		return 0, pgerr.New(pgerr.DatetimeFieldOverflow, "date field value out of range: %d-%02d-%02d", year, month, day)
	}
	return checkDate(calendar.Days(astronomical, month, day))
}

func makeTime(f *Frame, firstArg int) (int64, error) {
	hour, minute, seconds := f.Int(firstArg), f.Int(firstArg+1), f.Float(firstArg+2)
	fraction := math.RoundToEven(seconds * 1e6)
	if hour >= 0 && hour <= 24 && minute >= 0 && minute < 60 && fraction >= 0 && fraction <= 60e6 {
		if micros := hour*calendar.Hour + minute*calendar.Minute + int64(fraction); micros <= calendar.Day {
			return micros, nil
		}
	}
	return 0, pgerr.New(pgerr.DatetimeFieldOverflow, "time field value out of range: %d:%02d:%02.6g", hour, minute, seconds)
}

func makeTimestamp(f *Frame) (_ Kernel, err error) {
	line := newTimeline(f.Env, f.Out.Type.OID)
	if len(f.Args) > 6 {
		if line, err = makeZone(f, 6); err != nil {
			return nil, err
		}
	}
	return Ints(func(f *Frame) (int64, error) {
		days, err := makeDate(f)
		if err != nil {
			return 0, err
		}
		micros, err := makeTime(f, 3)
		if err != nil {
			return 0, err
		}
		return line.join(days, micros)
	}), nil
}

// makeZone differs from AT TIME ZONE in reading +02 as east of Greenwich.
func makeZone(f *Frame, arg int) (*timeline, error) {
	name := f.Text(arg)
	if !strings.HasPrefix(name, "+") && !strings.HasPrefix(name, "-") {
		return f.zoneTimeline(arg)
	}
	midnight, err := value.Parse(nil, vector.TimestampTZ.Type(), "2000-01-01 00:00"+name)
	if err != nil {
		return nil, invalidParameter(`numeric time zone "%s" out of range`, name)
	}
	zone, _ := calendar.Zone(string(calendar.AppendOffset(nil, midnight.Int)))
	return timelineIn(zone), nil
}

func makeInterval(f *Frame) (vector.Duration, error) {
	var whole [6]int64 // years, months, weeks, days, hours, minutes
	for i := range min(len(f.Args), len(whole)) {
		whole[i] = f.Int(i)
	}
	var fraction float64
	if len(f.Args) > len(whole) {
		fraction = math.RoundToEven(f.Float(len(whole)) * 1e6)
	}
	micros, fits := addChecked(whole[4]*calendar.Hour+whole[5]*calendar.Minute, int64(fraction))
	if !fits || !(math.Abs(fraction) < 1<<63) {
		return vector.Duration{}, value.ErrIntervalRange
	}
	return value.NewDuration(whole[0]*12+whole[1], whole[2]*7+whole[3], micros)
}
