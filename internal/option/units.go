package option

import (
	"math"
	"strconv"
	"strings"
	"time"
)

type unit struct {
	name string
	size int64
}

// The units of PostgreSQL's settings, largest first. Their case matters.
var (
	sizeUnits     = []unit{{"TB", 1 << 40}, {"GB", 1 << 30}, {"MB", 1 << 20}, {"kB", 1 << 10}, {"B", 1}}
	durationUnits = []unit{
		{"d", int64(24 * time.Hour)}, {"h", int64(time.Hour)}, {"min", int64(time.Minute)},
		{"s", int64(time.Second)}, {"ms", int64(time.Millisecond)}, {"us", int64(time.Microsecond)},
	}
)

// What ParseSize and ParseDuration accept, for error messages.
const (
	SizeSpelling     = "a size such as 64MB, in B, kB, MB, GB or TB"
	DurationSpelling = "a duration such as 200ms, in us, ms, s, min, h or d"
)

// ParseSize reads a size such as 64MB and returns its bytes. A bare number counts kilobytes, as for work_mem.
func ParseSize(text string) (bytes int64, ok bool) { return parseAmount(text, sizeUnits, 1<<10) }

// FormatSize spells bytes in the largest unit that divides them.
func FormatSize(bytes int64) string { return formatAmount(bytes, sizeUnits) }

// ParseDuration reads a duration such as 200ms. A bare number counts milliseconds, as for statement_timeout.
func ParseDuration(text string) (time.Duration, bool) {
	n, ok := parseAmount(text, durationUnits, int64(time.Millisecond))
	return time.Duration(n).Round(time.Microsecond), ok
}

// FormatDuration spells d in the largest unit that divides it.
func FormatDuration(d time.Duration) string { return formatAmount(int64(d), durationUnits) }

func parseAmount(text string, units []unit, scale int64) (int64, bool) {
	number := strings.TrimSpace(text)
	for _, u := range units {
		if rest, found := strings.CutSuffix(number, u.name); found && isNumber(rest) {
			number, scale = strings.TrimSpace(rest), u.size
			break
		}
	}
	x, err := strconv.ParseFloat(number, 64)
	x = math.Round(x * float64(scale))
	if err != nil || !(x >= 0 && x < math.MaxInt64/2) {
		return 0, false
	}
	return int64(x), true
}

func isNumber(text string) bool {
	_, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	return err == nil
}

func formatAmount(n int64, units []unit) string {
	for _, u := range units {
		if n != 0 && n%u.size == 0 {
			return strconv.FormatInt(n/u.size, 10) + u.name
		}
	}
	return strconv.FormatInt(n, 10)
}

// ParseBool reads on, off, true, false, yes, no, 1, 0, or an unambiguous start of one of them.
func ParseBool(text string) (value, ok bool) {
	text = strings.ToLower(strings.TrimSpace(text))
	starts := func(word string) bool { return text != "" && strings.HasPrefix(word, text) }
	switch {
	case text == "on" || text == "1" || starts("true") || starts("yes"):
		return true, true
	case text == "off" || text == "of" || text == "0" || starts("false") || starts("no"):
		return false, true
	}
	return false, false
}

// FormatBool returns on or off.
func FormatBool(b bool) string {
	if b {
		return "on"
	}
	return "off"
}
