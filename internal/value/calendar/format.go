package calendar

import (
	"strconv"

	"oagsrv/internal/vector"
)

// AppendDate appends a date in the ISO style.
func AppendDate(dst []byte, days int64) []byte {
	if days == EarlyDate || days == LateDate {
		return appendInfinity(dst, days)
	}
	dst, era := appendCivil(dst, days)
	return append(dst, era...)
}

// AppendTimestamp appends a timestamp in the ISO style: in a clock's local time, with its offset, unless that is nil.
func AppendTimestamp(dst []byte, t int64, clock *Clock) []byte {
	if t == EarlyTimestamp || t == LateTimestamp {
		return appendInfinity(dst, t)
	}
	var offset int64
	if clock != nil {
		offset = clock.Offset(t)
	}
	days, micros := Split(t + offset)
	dst, era := appendCivil(dst, days)
	dst = AppendTime(append(dst, ' '), uint64(micros))
	if clock != nil {
		dst = AppendOffset(dst, offset)
	}
	return append(dst, era...)
}

// AppendOffset appends an offset from UTC as +05, +05:30 or +05:30:15.
func AppendOffset(dst []byte, offset int64) []byte {
	sign := byte('+')
	if offset < 0 {
		sign, offset = '-', -offset
	}
	dst = AppendPadded(append(dst, sign), offset/Hour, 2)
	if offset%Hour != 0 {
		dst = appendPair(dst, ':', offset%Hour/Minute)
	}
	if offset%Minute != 0 {
		dst = appendPair(dst, ':', offset%Minute/Second)
	}
	return dst
}

// AppendTime appends a time of day, or an interval's hours, minutes and seconds.
func AppendTime(dst []byte, micros uint64) []byte {
	seconds, fraction := int64(micros/uint64(Second)), int64(micros%uint64(Second))
	dst = AppendPadded(dst, seconds/3600, 2)
	dst = appendPair(appendPair(dst, ':', seconds/60%60), ':', seconds%60)
	if fraction == 0 {
		return dst
	}
	dst = AppendPadded(append(dst, '.'), fraction, 6)
	for dst[len(dst)-1] == '0' {
		dst = dst[:len(dst)-1]
	}
	return dst
}

// AppendInterval appends an interval in the style that PostgreSQL calls postgres.
func AppendInterval(dst []byte, d vector.Duration) []byte {
	start, afterNegative := len(dst), false
	separate := func(x int64) {
		if len(dst) > start {
			dst = append(dst, ' ')
		}
		if afterNegative && x > 0 {
			dst = append(dst, '+')
		}
		afterNegative = x < 0
	}
	units := [...]string{" year", " mon", " day"}
	for i, x := range [...]int32{d.Months / 12, d.Months % 12, d.Days} {
		if x == 0 {
			continue
		}
		separate(int64(x))
		dst = append(strconv.AppendInt(dst, int64(x), 10), units[i]...)
		if x != 1 {
			dst = append(dst, 's')
		}
	}
	if d.Micros == 0 && len(dst) > start {
		return dst
	}
	separate(d.Micros)
	if d.Micros < 0 {
		return AppendTime(append(dst, '-'), -uint64(d.Micros))
	}
	return AppendTime(dst, uint64(d.Micros))
}

// AppendPadded appends a number that is not negative, with leading zeros up to width digits.
func AppendPadded(dst []byte, x int64, width int) []byte {
	const mostDigits = 6
	if width > 0 && width <= mostDigits && uint64(x) < uint64(vector.Pow10[width]) {
		high, middle, low := byte(x/10000), byte(x/100%100), byte(x%100)
		all := [...]byte{'0' + high/10, '0' + high%10, '0' + middle/10, '0' + middle%10, '0' + low/10, '0' + low%10}
		return append(dst, all[len(all)-width:]...)
	}
	for digits := width - 1; digits > 0 && x < vector.Pow10[digits]; digits-- {
		dst = append(dst, '0')
	}
	return strconv.AppendInt(dst, x, 10)
}

func appendCivil(dst []byte, days int64) (_ []byte, era string) {
	year, month, day := Civil(days)
	if year <= 0 {
		year, era = 1-year, " BC"
	}
	return appendPair(appendPair(AppendPadded(dst, year, 4), '-', month), '-', day), era
}

func appendPair(dst []byte, separator byte, x int64) []byte {
	return append(dst, separator, '0'+byte(x)/10, '0'+byte(x)%10)
}

func appendInfinity(dst []byte, sign int64) []byte {
	if sign < 0 {
		dst = append(dst, '-')
	}
	return append(dst, "infinity"...)
}
