package dateparse

import (
	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
)

// pair reads two digits, giving a number above 99 for anything else.
func pair(s string) int64 {
	if s[0]-'0' > 9 || s[1]-'0' > 9 {
		return 1 << 20
	}
	return int64(s[0]-'0')*10 + int64(s[1]-'0')
}

// ISODate reads exactly a valid YYYY-MM-DD.
func ISODate(s string) (days int64, ok bool) {
	if len(s) != len("2001-02-03") || s[4] != '-' || s[7] != '-' {
		return 0, false
	}
	year, month, day := pair(s)*100+pair(s[2:]), pair(s[5:]), pair(s[8:])
	if year < 1 || year > 9999 || month < 1 || month > 12 || day < 1 || day > 28 && day > calendar.MonthDays(year, month) {
		return 0, false
	}
	return calendar.Days(year, month, day), true
}

// isoMoment reads a valid YYYY-MM-DD, perhaps followed by HH:MM:SS, up to six decimals, and Z, +HH or +HH:MM.
func isoMoment(s string) (m moment, ok bool) {
	const dateLength, clockLength = len("2001-02-03"), len(" 04:05:06")
	if m.days, ok = ISODate(s[:min(len(s), dateLength)]); !ok || len(s) == dateLength {
		return m, ok
	}
	if s = s[dateLength:]; len(s) < clockLength || s[0] != ' ' && s[0] != 'T' || s[3] != ':' || s[6] != ':' {
		return m, false
	}
	hour, minute, second := pair(s[1:]), pair(s[4:]), pair(s[7:])
	m.micros, ok = (hour*3600+minute*60+second)*calendar.Second, hour < 24 && minute < 60 && second < 60
	if s = s[clockLength:]; len(s) > 1 && s[0] == '.' {
		s = s[1:]
		for place := 5; place >= 0 && isDigit(s); place, s = place-1, s[1:] {
			m.micros += int64(s[0]-'0') * vector.Pow10[place]
		}
	}
	m.hasOffset = s != ""
	if s == "" || s == "Z" {
		return m, ok
	}
	minute = 0
	if len(s) == len("+05:30") && s[3] == ':' {
		s, minute = s[:3], pair(s[4:])
	}
	if len(s) != len("+05") || s[0] != '+' && s[0] != '-' {
		return m, false
	}
	hour = pair(s[1:])
	if m.offset = hour*calendar.Hour + minute*calendar.Minute; s[0] == '-' {
		m.offset = -m.offset
	}
	return m, ok && hour <= maxOffsetHours && minute < 60
}
