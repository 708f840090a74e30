package calendar

import (
	"cmp"
	_ "embed"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // the host may have no zone files
)

// zoneNames lists the zones of package time's lib/time/zoneinfo.zip, which it has no way to ask for.
//
//go:embed zonenames.txt
var zoneNames string

// ZoneNames returns the IANA names, in order.
func ZoneNames() []string { return strings.Fields(zoneNames) }

var spellings = sync.OnceValue(func() map[string]string {
	byLowerCase := map[string]string{}
	for _, name := range ZoneNames() {
		byLowerCase[strings.ToLower(name)] = name
	}
	return byLowerCase
})

// namedZones caches the database's zones by lower-case name, so it is bounded by the database's size.
var namedZones sync.Map

// Zone finds a zone by its IANA name, in any letter case, or by a POSIX rule such as GMT+01:00 (west of Greenwich).
func Zone(name string) (*time.Location, bool) {
	key := strings.ToLower(name)
	if zone, ok := namedZones.Load(key); ok {
		return zone.(*time.Location), true
	}
	if zoneName.MatchString(key) && key != "local" && key != "localtime" {
		if zone, err := time.LoadLocation(cmp.Or(spellings()[key], name)); err == nil {
			namedZones.Store(key, zone)
			return zone, true
		}
	}
	return posixZone(strings.ToUpper(name))
}

var (
	zoneName  = regexp.MustCompile(`^[a-z][a-z0-9_+-]{0,30}(/[a-z0-9_+-]{1,30}){0,2}$`)
	posixRule = regexp.MustCompile(`^(<[^>]*>|[A-Z]*)([+-]?)(\d{1,3})(?::(\d\d?)(?::(\d\d?))?)?` +
		`(?:([A-Z]+)([+-]?[\d:]+)?((?:,[JM]?[\d.]+(?:/[+-]?[\d:]+)?){2})?)?$`)
)

func splitPOSIXName(rule string) (abbreviation string, parts []string, ok bool) {
	if parts = posixRule.FindStringSubmatch(rule); parts == nil {
		return "", nil, false
	}
	return strings.Trim(parts[1], "<>"), parts, true
}

func posixZone(rule string) (*time.Location, bool) {
	abbreviation, parts, ok := splitPOSIXName(rule)
	if !ok {
		return nil, false
	}
	hours, _ := strconv.Atoi(parts[3])
	minutes, _ := strconv.Atoi(parts[4])
	seconds, _ := strconv.Atoi(parts[5])
	if hours > 167 || minutes > 59 || seconds > 60 {
		return nil, false
	}
	east := hours*3600 + minutes*60 + seconds
	if parts[2] != "-" {
		east = -east
	}
	if parts[6] == "" {
		return time.FixedZone(rule, east), true
	}
	footer := "<" + abbreviation + ">" + strings.Replace(rule[len(parts[1]):], parts[6], "<"+parts[6]+">", 1)
	zone, err := time.LoadLocationFromTZData(rule, zoneFile(footer))
	return zone, err == nil
}

// zoneFile wraps a rule as a TZif file (RFC 8536) with no transitions, the only way to hand one to package time.
func zoneFile(rule string) []byte {
	const oneTypeOneChar = "\x00\x00\x00\x01\x00\x00\x00\x01"
	block := "TZif2" + strings.Repeat("\x00", 15+4*4) + oneTypeOneChar + strings.Repeat("\x00", 6+1)
	return []byte(block + block + "\n" + rule + "\n")
}
