package dateparse

import (
	"time"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value/calendar"
)

// Parser reads dates and times under a session's settings. It belongs to one goroutine.
type Parser struct {
	// Clock has the zone of a time that names none.
	Clock calendar.Clock
	// Now is the timestamp that "now" and "today" refer to.
	Now int64
	// DayFirst reads 01/02/2003 as the first of February.
	DayFirst bool
	// YearFirst reads 01/02/03 as 2001-02-03.
	YearFirst bool
}

// moment is what an input says.
type moment struct {
	days, micros int64
	// The zone is given by an offset, by name, or not at all.
	offset    int64
	hasOffset bool
	zone      *time.Location
	// infinite is -1, 0 or 1.
	infinite int8
}

func (p *Parser) read(text, typeName string) (moment, error) {
	if m, ok := isoMoment(text); ok {
		return m, nil
	}
	f := fields{parser: p}
	return f.read(text, typeName)
}

// Date reads a date.
func (p *Parser) Date(text string) (int64, error) {
	switch m, err := p.read(text, "date"); {
	case err != nil:
		return 0, err
	case m.infinite < 0:
		return calendar.EarlyDate, nil
	case m.infinite > 0:
		return calendar.LateDate, nil
	case !calendar.ValidDate(m.days):
		return 0, pgerr.New(pgerr.DatetimeFieldOverflow, `date out of range: "%s"`, text)
	default:
		return m.days, nil
	}
}

// Time reads a time of day.
func (p *Parser) Time(text string) (int64, error) {
	f := fields{parser: p, timeOnly: true}
	m, err := f.read(text, "time")
	return m.micros, err
}

// TimeTZ reads a time of day with its zone, which is taken as it stands today unless a date is given.
func (p *Parser) TimeTZ(text string) (int64, error) {
	f := fields{parser: p, timeOnly: true}
	m, err := f.read(text, "time with time zone")
	if err == nil && !m.hasOffset {
		clock := p.Clock
		if m.zone != nil {
			clock = calendar.NewClock(m.zone)
		}
		if !f.has(dateFields) {
			m.days, _ = calendar.Split(p.Clock.Local(p.Now))
		}
		local, ok := calendar.Join(m.days, m.micros)
		if !ok {
			return 0, pgerr.New(pgerr.DatetimeFieldOverflow, `date out of range: "%s"`, text)
		}
		m.offset = local - clock.UTC(local)
	}
	return calendar.ZonedTime{Micros: m.micros, Offset: m.offset}.Pack(), err
}

// Timestamp reads a timestamp, ignoring any zone in it.
func (p *Parser) Timestamp(text string) (int64, error) {
	m, err := p.read(text, "timestamp")
	if err != nil {
		return 0, err
	}
	m.offset, m.hasOffset = 0, true
	return p.instant(m, text)
}

// TimestampTZ reads a timestamp with time zone.
func (p *Parser) TimestampTZ(text string) (int64, error) {
	m, err := p.read(text, "timestamp with time zone")
	if err != nil {
		return 0, err
	}
	return p.instant(m, text)
}

func (p *Parser) instant(m moment, text string) (int64, error) {
	t, ok := calendar.Join(m.days, m.micros)
	switch {
	case m.infinite < 0:
		return calendar.EarlyTimestamp, nil
	case m.infinite > 0:
		return calendar.LateTimestamp, nil
	case !ok:
	case m.hasOffset:
		t -= m.offset
	case m.zone != nil:
		clock := calendar.NewClock(m.zone)
		t = clock.UTC(t)
	default:
		t = p.Clock.UTC(t)
	}
	if !ok || !calendar.ValidTimestamp(t) {
		return 0, pgerr.New(pgerr.DatetimeFieldOverflow, `timestamp out of range: "%s"`, text)
	}
	return t, nil
}
