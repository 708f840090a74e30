package postgres

import (
	"context"
	"fmt"
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

// decoder is one worker's means of turning fetched bytes into the scan's output.
type decoder struct {
	parsers []value.ColumnParser
	parsed  vector.Batch
	filter  *expr.Filter
	// output shares some of parsed's columns, and passed has those rows of it that pass.
	output vector.Batch
	passed *vector.Batch
}

func (s *Scan) newDecoder() (d *decoder, err error) {
	d = new(decoder)
	for i, c := range s.fetched {
		parser := value.TextColumnParser
		if s.formats[i] == binaryFormat {
			parser = value.BinaryColumnParser
		}
		// The remote writes text in the default context, whatever the session's settings are.
		d.parsers = append(d.parsers, parser(new(value.Context), c.Type))
		d.parsed.Columns = append(d.parsed.Columns, vector.New(c.Type))
	}
	for _, wanted := range s.request.Output {
		place := slices.IndexFunc(s.columns, func(c *expr.Column) bool { return c.ID == wanted.ID })
		d.output.Columns = append(d.output.Columns, d.parsed.Columns[place])
	}
	if len(s.residual) > 0 {
		d.passed = vector.NewBatch(d.output.Types())
		d.filter, err = expr.CompileFilter(s.residual, s.columns, s.request.Env)
	}
	return d, err
}

// reader reads a scan until a context ends.
type reader struct {
	*Scan
	until context.Context
}

// Read implements sample.Input. Units must be begun in order.
func (s reader) Read(worker, position int, emit func(*vector.Batch) error) (err error) {
	if s.decoders[worker] == nil {
		if s.decoders[worker], err = s.newDecoder(); err != nil {
			return err
		}
	}
	d := s.decoders[worker]
	return s.Drain(s.until, position, func(raw *vector.Batch) error {
		for i, parse := range d.parsers {
			if _, err := parse(d.parsed.Columns[i], raw.Columns[i]); err != nil {
				failure := *pgerr.From(err)
				failure.Where = fmt.Sprintf("column \"%s\" of foreign table \"%s\"", s.fetched[i].Name, s.table.Name)
				return &failure
			}
		}
		if d.parsed.Rows, d.output.Rows = raw.Rows, raw.Rows; d.filter == nil {
			return emit(&d.output)
		}
		rows, err := d.filter.Select(&d.parsed)
		if err != nil || len(rows) == 0 {
			return err
		}
		d.passed.Gather(&d.output, rows)
		return emit(d.passed)
	})
}
