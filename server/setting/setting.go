// Package setting holds a session's settings: those of PostgreSQL that clients use, and the online.* ones.
//
// Values never change. Setting one returns a new set, so a transaction rolls back by keeping a pointer, and a
// query's workers read without a lock.
package setting

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"oagsrv/internal/charset"
	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
)

// maxCustom bounds the settings, such as myapp.tenant, that a client makes up.
const maxCustom = 1000

// Values is the value of every setting. The fields repeat, parsed, those that the server acts on.
type Values struct {
	Online  option.Online
	Zone    *time.Location
	Charset *charset.Charset
	// DateOrder is MDY, DMY or YMD.
	DateOrder        string
	ExtraFloatDigits int

	StatementTimeout, IdleInTransactionTimeout, IdleSessionTimeout time.Duration

	// changed holds what differs from the defaults, by lower-case name.
	changed map[string]string
}

// Defaults returns the settings before anything is set.
func Defaults() *Values {
	return &Values{Online: option.Defaults(), Zone: time.UTC, Charset: charset.UTF8, DateOrder: "MDY", ExtraFloatDigits: 1}
}

// With returns v with one setting changed.
func (v *Values) With(name, text string) (*Values, error) {
	key, next := strings.ToLower(name), *v
	if short, ok := strings.CutPrefix(key, option.Prefix); ok {
		return &next, next.Online.Set(short, text)
	}
	d, known := byName[key]
	switch {
	case known && d.set == nil:
		return nil, pgerr.New(pgerr.CantChangeRuntimeParam, "parameter %q cannot be changed", d.name)
	case known:
		var ok bool
		given := text
		if text, ok = d.set(&next, text); !ok {
			return nil, pgerr.New(pgerr.InvalidParameterValue, "invalid value for parameter %q: %q", d.name, given).
				WithHint("It must be %s.", d.allowed)
		}
	case !strings.Contains(key, "."):
		return nil, unrecognized(name)
	case len(v.changed) >= maxCustom:
		return nil, pgerr.New(pgerr.ProgramLimitExceeded, "a session can have at most %d settings", maxCustom)
	}
	return next.Fixed(key, text), nil
}

// Fixed returns v with a setting given any text, for those that only the server sets.
func (v *Values) Fixed(name, text string) *Values {
	next := *v
	next.changed = make(map[string]string, len(v.changed)+1)
	maps.Copy(next.changed, v.changed)
	next.changed[name] = text
	return &next
}

// Show returns a setting's text.
func (v *Values) Show(name string) (string, error) {
	key := strings.ToLower(name)
	if short, ok := strings.CutPrefix(key, option.Prefix); ok {
		return v.Online.Show(short)
	}
	if text, ok := v.changed[key]; ok {
		return text, nil
	}
	d, known := byName[key]
	switch {
	case !known:
		return "", unrecognized(name)
	case follows[key] != "":
		return v.Show(follows[key])
	}
	return d.value, nil
}

// Get returns a setting's text, or nothing if there is no such setting.
func (v *Values) Get(name string) string {
	text, _ := v.Show(name)
	return text
}

func unrecognized(name string) error {
	return pgerr.New(pgerr.UndefinedObject, "unrecognized configuration parameter %q", name)
}

// Spelling returns a name with the capitals that SHOW gives it.
func Spelling(name string) string {
	if d, ok := byName[strings.ToLower(name)]; ok {
		return d.name
	}
	return name
}

// Entry is a setting and its value.
type Entry struct {
	Name, Value, Meaning, Category string
	// Fixed is set for one that cannot be changed.
	Fixed bool
	Shape
}

// All lists every setting but the custom ones, by name.
func (v *Values) All() []Entry {
	var all []Entry
	for category, definitions := range categories {
		for _, d := range definitions {
			d.Type = cmp.Or(d.Type, "string")
			all = append(all, Entry{d.name, v.Get(d.name), d.meaning, category, d.set == nil, d.Shape})
		}
	}
	for _, d := range option.Definitions {
		name := option.Prefix + d.Name
		all = append(all, Entry{name, v.Get(name), d.Meaning, "Online Queries", false, Shape{Type: "string"}})
	}
	slices.SortFunc(all, func(a, b Entry) int { return strings.Compare(strings.ToLower(a.Name), strings.ToLower(b.Name)) })
	return all
}

// Reported lists the settings that clients are told of, where they differ from those in before, which may be nil.
func (v *Values) Reported(before *Values) []Entry {
	if v == before {
		return nil
	}
	var changes []Entry
	for _, name := range reported {
		if text := v.Get(name); before == nil || before.Get(name) != text {
			changes = append(changes, Entry{Name: name, Value: text})
		}
	}
	return changes
}

// Format returns how values are read and written in a statement of a transaction that began at the given time.
func (v *Values) Format(began time.Time) *value.Context {
	format := &value.Context{
		Zone: v.Zone, DayFirst: v.DateOrder == "DMY", YearFirst: v.DateOrder == "YMD",
		Now: value.Timestamp(began), StatementTime: value.Timestamp(time.Now()),
	}
	format.SetExtraFloatDigits(v.ExtraFloatDigits)
	return format
}

// Live reports whether online queries send their reports as notices.
func (v *Values) Live(o option.Online) bool {
	return o.Live == "on" || o.Live == "auto" && v.Get("application_name") == "psql"
}

// Shows reports whether client_min_messages lets a message of the given severity through.
func (v *Values) Shows(severity string) bool {
	least := slices.Index(messageLevels, v.Get("client_min_messages"))
	return slices.Index(messageLevels, strings.ToLower(severity)) >= least
}
