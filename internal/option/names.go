package option

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"oagsrv/internal/pgerr"
)

// Prefix turns an option's name into a setting's.
const Prefix = "online."

// The bounds of online.memory and online.workers.
const (
	MinMemory  = 256 << 10
	MaxWorkers = 256
)

// Definition describes one setting.
type Definition struct {
	Name, Meaning string
	codec
}

// codec moves one field of Online to and from text.
type codec struct {
	allowed string
	set     func(o *Online, text string) bool
	show    func(o *Online) string
}

// JoinMethods lists the values of online.join_method.
var JoinMethods = []JoinMethod{
	JoinAuto, JoinLookup, JoinPR, JoinRipple, JoinHashRipple, JoinEarlyHash, JoinMerge, JoinAdaptive, JoinGrace,
}

// Definitions lists every setting, without Prefix.
var Definitions = []Definition{
	{"confidence", "Confidence level of the intervals.",
		number(func(o *Online) *float64 { return &o.Confidence }, "a number above 0 and below 1",
			func(x float64) bool { return x > 0 && x < 1 })},
	{"max_error", "Stops once every interval is within this share of its estimate; 0 is off.",
		number(func(o *Online) *float64 { return &o.MaxError }, "a number from 0 (off) to 1, such as 0.01 for 1%",
			func(x float64) bool { return x >= 0 && x <= 1 })},
	{"error_scale", "What max_error is a share of: each value, or the largest in its column.",
		either(func(o *Online) *bool { return &o.ErrorOfColumn }, "value", "column")},
	{"ci_columns", "Which columns get an interval: those of aggregates, or all that depend on the sample.",
		either(func(o *Online) *bool { return &o.AllIntervals }, "aggregates", "all")},
	{"max_time", "Stops after this long; 0 is off.",
		duration(func(o *Online) *time.Duration { return &o.MaxTime })},
	{"max_progress", "Stops at this share of the work.",
		number(func(o *Online) *float64 { return &o.MaxProgress }, "a number above 0 and at most 1",
			func(x float64) bool { return x > 0 && x <= 1 })},
	{"report_interval", "Time between reports; 0 reports at every chance.",
		duration(func(o *Online) *time.Duration { return &o.ReportInterval })},
	{"emit", "Sends all reports, or only the last.",
		either(func(o *Online) *bool { return &o.EmitLast }, "all", "last")},
	{"live", "Sends each report as a notice, and only the last as rows.",
		codec{"auto, on or off", setLive, func(o *Online) string { return o.Live }}},
	{"bounds", "Whether intervals hold for each report, or over all reports at once.",
		either(func(o *Online) *bool { return &o.Anytime }, "pointwise", "anytime")},
	{"seed", "Fixes the random order of reading.",
		codec{"an integer, or random", setSeed, showSeed}},
	{"join_method", "The join between sampled inputs.",
		choice(func(o *Online) *JoinMethod { return &o.JoinMethod }, JoinMethods...)},
	{"gamma", "PR-Join's growth factor.",
		factor(func(o *Online) *float64 { return &o.Gamma })},
	{"first_ratio", "Rows of the smaller input that early hash join reads per row of the larger, until memory fills.",
		factor(func(o *Online) *float64 { return &o.FirstRatio })},
	{"second_ratio", "The same ratio, once memory has filled.",
		factor(func(o *Online) *float64 { return &o.SecondRatio })},
	{"merge_variant", "The kind of progressive mergesort join.",
		choice(func(o *Online) *string { return &o.MergeVariant }, "multi_level", "single_level", "sorted")},
	{"flush_policy", "How the adaptive join picks what to flush.",
		choice(func(o *Online) *string { return &o.FlushPolicy }, "ewma", "recent", "average", "largest")},
	{"memory", "A query's memory budget; 0 is a share of the server's.",
		codec{SizeSpelling + ", of at least " + FormatSize(MinMemory) + ", or 0 for a share of the server's memory",
			setMemory, func(o *Online) string { return FormatSize(o.Memory) }}},
	{"workers", "A query's threads; 0 is all cores.",
		codec{"an integer from 0 (all cores) to " + strconv.Itoa(MaxWorkers), setWorkers,
			func(o *Online) string { return strconv.Itoa(o.Workers) }}},
	{"auto", "Estimates plain aggregate queries too.",
		codec{"on or off", setAuto, func(o *Online) string { return FormatBool(o.Auto) }}},
}

// Set changes the setting of the given name, which has no Prefix. After an error o is unchanged.
func (o *Online) Set(name, text string) error {
	d, err := find(name)
	if err != nil {
		return err
	}
	changed := *o
	if !d.set(&changed, strings.TrimSpace(text)) {
		return pgerr.New(pgerr.InvalidParameterValue, "invalid value for %s%s: %q; it must be %s",
			Prefix, d.Name, text, d.allowed)
	}
	*o = changed
	return nil
}

// Show returns a setting as text that Set accepts.
func (o *Online) Show(name string) (string, error) {
	d, err := find(name)
	if err != nil {
		return "", err
	}
	return d.show(o), nil
}

func find(name string) (*Definition, error) {
	if i := slices.IndexFunc(Definitions, func(d Definition) bool { return strings.EqualFold(d.Name, name) }); i >= 0 {
		return &Definitions[i], nil
	}
	names := make([]string, len(Definitions))
	for i, d := range Definitions {
		names[i] = d.Name
	}
	return nil, pgerr.New(pgerr.UndefinedObject, "unrecognized online option %q; it must be %s",
		name, alternatives(names))
}

func alternatives[T ~string](words []T) string {
	list := string(words[0])
	for _, word := range words[1 : len(words)-1] {
		list += ", " + string(word)
	}
	return list + " or " + string(words[len(words)-1])
}

func number(field func(*Online) *float64, allowed string, valid func(float64) bool) codec {
	return codec{allowed, func(o *Online, text string) bool {
		x, err := strconv.ParseFloat(text, 64)
		*field(o) = x
		return err == nil && valid(x)
	}, func(o *Online) string { return strconv.FormatFloat(*field(o), 'g', -1, 64) }}
}

func factor(field func(*Online) *float64) codec {
	return number(field, "a number from 0.01 to 100", func(x float64) bool { return x >= 0.01 && x <= 100 })
}

func duration(field func(*Online) *time.Duration) codec {
	return codec{DurationSpelling, func(o *Online, text string) (ok bool) {
		*field(o), ok = ParseDuration(text)
		return ok
	}, func(o *Online) string { return FormatDuration(*field(o)) }}
}

func choice[T ~string](field func(*Online) *T, words ...T) codec {
	return codec{alternatives(words), func(o *Online, text string) bool {
		*field(o) = T(strings.ToLower(text))
		return slices.Contains(words, *field(o))
	}, func(o *Online) string { return string(*field(o)) }}
}

// either holds a choice of two words in a bool.
func either(field func(*Online) *bool, unset, set string) codec {
	return codec{unset + " or " + set, func(o *Online, text string) bool {
		*field(o) = strings.EqualFold(text, set)
		return *field(o) || strings.EqualFold(text, unset)
	}, func(o *Online) string {
		if *field(o) {
			return set
		}
		return unset
	}}
}

func setLive(o *Online, text string) bool {
	if strings.EqualFold(text, "auto") {
		o.Live = "auto"
		return true
	}
	on, ok := ParseBool(text)
	o.Live = FormatBool(on)
	return ok
}

func setSeed(o *Online, text string) bool {
	if strings.EqualFold(text, "random") {
		o.Seed, o.Seeded = 0, false
		return true
	}
	seed, err := strconv.ParseInt(text, 10, 64)
	o.Seed, o.Seeded = seed, true
	return err == nil
}

func showSeed(o *Online) string {
	if !o.Seeded {
		return "random"
	}
	return strconv.FormatInt(o.Seed, 10)
}

func setMemory(o *Online, text string) (ok bool) {
	o.Memory, ok = ParseSize(text)
	return ok && (o.Memory == 0 || o.Memory >= MinMemory)
}

func setWorkers(o *Online, text string) bool {
	n, err := strconv.Atoi(text)
	o.Workers = n
	return err == nil && n >= 0 && n <= MaxWorkers
}

func setAuto(o *Online, text string) (ok bool) {
	o.Auto, ok = ParseBool(text)
	return ok
}
