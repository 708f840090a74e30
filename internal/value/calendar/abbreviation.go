package calendar

import (
	"encoding/binary"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"
	"time"
)

// The abbreviations are those that PostgreSQL knows by default. Most stand for one offset. The others, such as MSK,
// have meant different offsets over the years, and take their meaning from a zone.

// namesByOffset is keyed by minutes east of Greenwich.
//
//nolint:misspell // Tahiti's abbreviation looks like a typo.
var namesByOffset = map[int]string{
	-600: "HST TAHT", -570: "MART", -540: "AKST GAMT", -480: "AKDT PST", -420: "MST PDT", -360: "CST GALT MDT",
	-300: "ACT CDT COT EST PET", -240: "AMT AST BOT EDT", -210: "NFT NST",
	-180: "ADT BRA BRT CLST GFT PMST PYST UYT WGT", -150: "NDT", -120: "BRST FNT PMDT UYST WGST",
	-60: "AZOT EGT FNST", 0: "AZOST EGST GMT UCT UT UTC WET Z ZULU", 60: "BST CET MET MEZ WAT WETDST",
	120: "BDST CEST CETDST EET IST MEST MESZ METDST SAST", 180: "EAT EEST EETDST FET IDT", 210: "IRT",
	240: "MSD MUT RET SCT", 270: "AFT", 300: "MUST MVT PKT TFT TJT UZT", 345: "NPT",
	360: "ALMT BDT BTT KGST PKST UZST XJT YEKST", 390: "MMT", 420: "ALMST CXT ICT WAST",
	480: "AWST BNT BORT CCT HKT MYT PHT WADT", 525: "ACWST", 540: "AWSST JAYT JST KST PWT ULAST WDT",
	570: "ACST CAST", 600: "AEST CHUT DDUT KDT LIGT MPT PGT TRUT YAPT", 630: "ACDT ACSST CADT LHST SADT",
	660: "AEDT AESST PONT VUT", 720: "FJT GILT MHT NZST NZT TVT WAKT WFT", 765: "CHAST", 780: "FJST NZDT TOT",
	825: "CHADT",
}

var namesByZone = map[string]string{
	"America/Argentina/Buenos_Aires": "ARST ART", "America/Asuncion": "PYT", "America/Caracas": "VET",
	"America/Guyana": "GYT", "America/Santiago": "CLT", "Antarctica/Davis": "DAVT", "Antarctica/Mawson": "MAWT",
	"Asia/Anadyr": "ANAST ANAT", "Asia/Ashgabat": "TMT", "Asia/Baku": "AZST AZT", "Asia/Bishkek": "KGT",
	"Asia/Colombo": "LKT", "Asia/Irkutsk": "IRKST IRKT", "Asia/Kamchatka": "PETST PETT",
	"Asia/Krasnoyarsk": "KRAST KRAT", "Asia/Magadan": "MAGST MAGT", "Asia/Novosibirsk": "NOVST NOVT",
	"Asia/Omsk": "OMSST OMST", "Asia/Singapore": "SGT", "Asia/Tbilisi": "GEST GET", "Asia/Ulaanbaatar": "ULAT",
	"Asia/Vladivostok": "VLAST VLAT", "Asia/Yakutsk": "YAKST YAKT", "Asia/Yekaterinburg": "YEKT",
	"Asia/Yerevan": "AMST", "Atlantic/Stanley": "FKST FKT", "Australia/Lord_Howe": "LHDT", "Europe/Moscow": "MSK",
	"Europe/Volgograd": "VOLT", "Indian/Chagos": "IOT", "Pacific/Easter": "EASST EAST", "Pacific/Fakaofo": "TKT",
	"Pacific/Kiritimati": "LINT", "Pacific/Kosrae": "KOST", "Pacific/Niue": "NUT", "Pacific/Rarotonga": "CKT",
}

var summerNames = strings.Fields(`ACDT ACSST ADT AEDT AESST AKDT ALMST AWSST AZOST BDST BRST BST CADT CDT CEST CETDST
	CHADT CLST EDT EEST EETDST EGST FJST FNST IDT KDT KGST MDT MEST MESZ METDST MSD MUST NDT NZDT PDT
	PKST PMDT PYST SADT ULAST UYST UZST WADT WDT WETDST WGST YEKST`)

var abbreviations = func() map[string]func() *time.Location {
	byName := map[string]func() *time.Location{}
	for minutes, names := range namesByOffset {
		for name := range strings.FieldsSeq(names) {
			byName[name] = sync.OnceValue(func() *time.Location { return time.FixedZone(name, 60*minutes) })
		}
	}
	for zone, names := range namesByZone {
		for name := range strings.FieldsSeq(names) {
			byName[name] = sync.OnceValue(func() *time.Location { return meaningsIn(zone, name) })
		}
	}
	return byName
}()

// Abbreviation returns a zone that has, at each instant, the offset that a name such as PST or MSK then stood for.
func Abbreviation(name string) (*time.Location, bool) {
	zone, ok := abbreviations[strings.ToUpper(name)]
	if !ok {
		return nil, false
	}
	return zone(), true
}

// Meaning is what an abbreviation stands for at some instant.
type Meaning struct {
	Name string
	// Offset is in microseconds east of Greenwich.
	Offset int64
	IsDST  bool
}

// Abbreviations lists the abbreviations in order, with their meanings at an instant.
func Abbreviations(now time.Time) (meanings []Meaning) {
	for _, name := range slices.Sorted(maps.Keys(abbreviations)) {
		local := now.In(abbreviations[name]())
		_, seconds := local.Zone()
		meanings = append(meanings, Meaning{name, int64(seconds) * Second, local.IsDST() ||
			slices.Contains(summerNames, name)})
	}
	return meanings
}

// ZoneOrAbbreviation is Zone, but an abbreviation wins, as it does in AT TIME ZONE.
func ZoneOrAbbreviation(name string) (*time.Location, bool) {
	if zone, ok := Abbreviation(name); ok {
		return zone, true
	}
	return Zone(name)
}

// ZoneBehind returns the zone that an abbreviation such as MSK takes its meanings from.
func ZoneBehind(name string) (*time.Location, bool) {
	for zone, names := range namesByZone {
		if slices.Contains(strings.Fields(names), strings.ToUpper(name)) {
			return Zone(zone)
		}
	}
	return nil, false
}

// meaningsIn keeps the periods in which a zone went by a name, each lasting until the next: in a summer when Moscow
// was on MSD, MSK still meant the winter's offset. A name that the zone's history lacks means the zone itself.
func meaningsIn(zoneName, name string) *time.Location {
	zone, _ := Zone(zoneName)
	var starts, indexes, offsets []byte
	for t := time.Unix(math.MinInt32, 0).In(zone); !t.IsZero() && t.Unix() <= math.MaxInt32; _, t = t.ZoneBounds() {
		if used, seconds := t.Zone(); used == name {
			starts = binary.BigEndian.AppendUint32(starts, uint32(t.Unix()))
			indexes = append(indexes, byte(len(indexes)))
			offsets = append(binary.BigEndian.AppendUint32(offsets, uint32(seconds)), 0, 0)
		}
	}
	if len(indexes) == 0 {
		return zone
	}
	// A TZif file of version 1 (RFC 8536) ends its header by counting transitions, offsets and the bytes of names.
	file := []byte("TZif" + strings.Repeat("\x00", 16+3*4))
	for _, count := range []int{len(indexes), len(indexes), len(name) + 1} {
		file = binary.BigEndian.AppendUint32(file, uint32(count))
	}
	file = append(append(append(append(file, starts...), indexes...), offsets...), name+"\x00"...)
	meanings, err := time.LoadLocationFromTZData(name, file)
	if err != nil {
		panic(err)
	}
	return meanings
}
