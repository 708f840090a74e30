package picture

import (
	"cmp"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value/calendar"
)

// finish checks the fields that were read, and puts them together.
func (r *reader) finish() (local Local, err error) {
	if local.Micros, err = r.timeOfDay(); err != nil {
		return local, err
	}
	if local.Days, err = r.date(); err != nil {
		return local, err
	}
	hours, minutes := r.fields[zoneHour], r.fields[zoneMinute]
	if hours < 0 || hours > 15 || minutes < 0 || minutes > 59 {
		return local, pgerr.New(pgerr.InvalidTimeZoneDisplacementValue, `time zone displacement out of range: "%s"`,
			r.input)
	}
	local.HasOffset = r.zoneSign != 0 || minutes != 0
	local.Offset = cmp.Or(r.zoneSign, 1) * (hours*calendar.Hour + minutes*calendar.Minute)
	return local, nil
}

func (r *reader) outOfRange() error {
	return pgerr.New(pgerr.DatetimeFieldOverflow, `date/time field value out of range: "%s"`, r.input)
}

func (r *reader) timeOfDay() (int64, error) {
	f := &r.fields
	h, m, s := cmp.Or(f[hour], f[secondOfDay]/3600), cmp.Or(f[minute], f[secondOfDay]/60%60), cmp.Or(f[second],
		f[secondOfDay]%60)
	if r.twelve {
		if h < 1 || h > 12 {
			return 0, badInput(`hour "%d" is invalid for the 12-hour clock`, h).
				WithHint("Use the 24-hour clock, or give an hour between 1 and 12.")
		}
		if h %= 12; f[meridiem] == secondWord {
			h += 12
		}
	}
	if min(h, m, s, f[micros]) < 0 || h > 23 || m > 59 || s > 59 || f[micros] >= calendar.Second {
		return 0, r.outOfRange()
	}
	return (h*3600+m*60+s)*calendar.Second + f[micros], nil
}

// astronomicalYear combines the year, century and era. With none of them it is 1 BC.
func (r *reader) astronomicalYear() int64 {
	y, c := r.fields[year], r.fields[century]
	if r.fields[era] == secondWord {
		y, c = -y, -c
	}
	inCentury := r.fields[year] % 100
	switch {
	case c == 0 || y != 0 && r.longYear:
		return y - y>>63
	case c > 0 && y == 0:
		return (c-1)*100 + 1
	case c > 0 && inCentury == 0:
		return c * 100
	case c > 0:
		return (c-1)*100 + inCentury
	case inCentury == 0:
		return c*100 + 1
	default:
		return (c+1)*100 - inCentury + 1
	}
}

func (r *reader) date() (int64, error) {
	f, y := &r.fields, r.astronomicalYear()
	m, d, yearDay := f[month], f[day], f[dayOfYear]
	switch {
	case f[julian] != 0:
		return f[julian] + calendar.MinDate, nil
	case r.iso && f[week] != 0:
		return calendar.ISOYearStart(y) + 7*(f[week]-1) + (cmp.Or(f[weekday], 2)+5)%7, nil
	case f[week] != 0:
		yearDay = 7*(f[week]-1) + 1
	case f[weekOfMonth] != 0:
		d = 7*(f[weekOfMonth]-1) + 1
	}
	if yearDay != 0 && (m <= 1 || d <= 1) {
		switch {
		case y == 0 && f[era] != secondWord:
			return 0, badInput("cannot calculate day of year without year information")
		case r.iso:
			return calendar.ISOYearStart(y) + yearDay - 1, nil
		case yearDay < 1 || calendar.Days(y, 1, yearDay) >= calendar.Days(y+1, 1, 1):
			return 0, r.outOfRange()
		}
		_, foundMonth, foundDay := calendar.Civil(calendar.Days(y, 1, yearDay))
		if m <= 1 {
			m = foundMonth
		}
		if d <= 1 {
			d = foundDay
		}
	}
	if m, d = cmp.Or(m, 1), cmp.Or(d, 1); m < 1 || m > 12 || d < 1 || d > calendar.MonthDays(y, m) {
		return 0, r.outOfRange()
	}
	return calendar.Days(y, m, d), nil
}
