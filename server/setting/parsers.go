package setting

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"oagsrv/internal/charset"
	"oagsrv/internal/option"
	"oagsrv/internal/value"
)

// parser checks a setting's text, stores what it means in v, and returns the text as SHOW gives it.
// A setting with no set function cannot be changed.
type parser struct {
	// allowed is for the hint of an error.
	allowed string
	set     func(v *Values, text string) (shown string, ok bool)
	Shape
}

// Shape is what pg_settings says of a setting's values.
type Shape struct {
	// Type is bool, enum, integer or string.
	Type, Unit string
	Choices    []string
}

// InUnit returns a value as a bare number of the Unit, if there is one.
func (s Shape) InUnit(text string) string {
	if d, ok := option.ParseDuration(text); ok && s.Unit == milliseconds {
		return strconv.FormatInt(d.Milliseconds(), 10)
	}
	return text
}

const milliseconds = "ms"

var anyText = parser{allowed: "text", set: func(_ *Values, text string) (string, bool) { return text, true }}

var boolean = parser{"on or off", func(_ *Values, text string) (string, bool) {
	on, ok := option.ParseBool(text)
	return option.FormatBool(on), ok
}, Shape{Type: "bool"}}

// only is for a boolean of which the server has one behaviour.
func only(value string) parser {
	return parser{value, func(v *Values, text string) (string, bool) {
		shown, ok := boolean.set(v, text)
		return shown, ok && shown == value
	}, boolean.Shape}
}

func oneOf(words ...string) parser {
	return parser{strings.Join(words, " or "), func(_ *Values, text string) (string, bool) {
		text = strings.ToLower(text)
		return text, slices.Contains(words, text)
	}, Shape{Type: "enum", Choices: words}}
}

// with returns p with another set function.
func (p parser) with(allowed string, set func(*Values, string) (string, bool)) parser {
	return parser{cmp.Or(allowed, p.allowed), set, p.Shape}
}

func timeout(field func(*Values) *time.Duration) parser {
	return parser{option.DurationSpelling, func(v *Values, text string) (string, bool) {
		d, ok := option.ParseDuration(text)
		*field(v) = d.Round(time.Millisecond)
		return option.FormatDuration(*field(v)), ok
	}, Shape{Type: "integer", Unit: milliseconds}}
}

// setApplicationName keeps the name short and printable, as it goes into logs and other users' screens.
func setApplicationName(_ *Values, text string) (string, bool) {
	name := []byte(text[:min(len(text), 63)])
	for i, c := range name {
		if c < ' ' || c > '~' {
			name[i] = '?'
		}
	}
	return string(name), true
}

func setEncoding(v *Values, text string) (string, bool) {
	if v.Charset = charset.Named(text); v.Charset == nil {
		return "", false
	}
	return v.Charset.Name, true
}

// dateOrders has the order of a date's fields that each word of DateStyle stands for.
var dateOrders = map[string]string{
	"MDY": "MDY", "US": "MDY", "NONEURO": "MDY", "NONEUROPEAN": "MDY",
	"DMY": "DMY", "EURO": "DMY", "EUROPEAN": "DMY", "YMD": "YMD",
}

// setDateStyle keeps the order if the text names none.
func setDateStyle(v *Values, text string) (string, bool) {
	named := ""
	for word := range strings.SplitSeq(strings.ToUpper(text), ",") {
		word = strings.Trim(word, `" `)
		switch order := dateOrders[word]; {
		case word == "ISO":
		case word == "DEFAULT":
			v.DateOrder = cmp.Or(named, "MDY")
		case order == "" || named != "" && named != order:
			return "", false
		default:
			named, v.DateOrder = order, order
		}
	}
	return "ISO, " + v.DateOrder, true
}

func setMessageLevel(v *Values, text string) (string, bool) {
	if strings.EqualFold(text, "debug") {
		text = "debug2"
	}
	return oneOf(messageLevels...).set(v, text)
}

func setFloatDigits(v *Values, text string) (string, bool) {
	n, err := strconv.Atoi(text)
	v.ExtraFloatDigits = n
	return strconv.Itoa(n), err == nil && n >= -15 && n <= 3
}

func setZone(v *Values, text string) (string, bool) {
	zone, err := value.LoadZone(text)
	if err != nil {
		return "", false
	}
	v.Zone = zone
	return zone.String(), true
}
