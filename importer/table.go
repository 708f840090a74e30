package importer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/importer/infer"
	"oagsrv/importer/source"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// table is the table to append to, or the one to create.
type table struct {
	name, sliceBy string
	exists        bool
	columns       []*column
}

type column struct {
	name string
	typ  vector.Type
	// fixed means that the table or the user gave the type.
	fixed bool
	fed   bool
	notes []string
}

func (j *Job) plan(ctx context.Context, conn *pgconn.PgConn, name string, inputs []*input) (*table, error) {
	t := &table{name: name}
	if !j.Replace {
		var err error
		t.columns, err = columnsOf(ctx, conn, "SELECT * FROM "+quote(name))
		if e, ok := errors.AsType[*pgconn.PgError](err); err != nil && (!ok || e.Code != string(pgerr.UndefinedTable)) {
			return nil, plainly(err)
		}
		t.exists = err == nil
	}
	if t.exists && (len(j.Types) > 0 || j.SliceBy != "") {
		return nil, fmt.Errorf("the table %s exists, so --type and --slice-by need --replace", quote(name))
	}
	if err := j.each("", inputs, t.link); err != nil {
		return nil, err
	}
	if err := j.applyChoices(ctx, conn, t, inputs); err != nil {
		return nil, err
	}
	return t, j.each("", inputs, decide)
}

// columnsOf asks the server for a query's columns without running it.
func columnsOf(ctx context.Context, conn *pgconn.PgConn, query string) (columns []*column, err error) {
	description, err := conn.Prepare(ctx, "", query, nil)
	if err != nil {
		return nil, err
	}
	for _, f := range description.Fields {
		typ := vector.Type{OID: vector.OID(f.DataTypeOID), Mod: f.TypeModifier + 1}
		if typ.OID.Info() == nil {
			return nil, fmt.Errorf("the type of column %s is not supported", quote(f.Name))
		}
		columns = append(columns, &column{name: f.Name, typ: typ, fixed: true})
	}
	return columns, nil
}

// find returns the column with a name, however it is capitalized and punctuated, or nil.
func (t *table) find(name string) *column {
	i := slices.IndexFunc(t.columns, func(c *column) bool { return c.name == name })
	if i < 0 {
		i = slices.IndexFunc(t.columns, func(c *column) bool { return plainName(c.name) == plainName(name) })
	}
	if i < 0 {
		return nil
	}
	return t.columns[i]
}

func (t *table) names() string {
	var names []string
	for _, c := range t.columns {
		names = append(names, quote(c.name))
	}
	return strings.Join(names, ", ")
}

// columnNames returns the table's name for each of a file's columns.
func (in *input) columnNames(t *table) ([]string, error) {
	given := slices.Clone(in.layout.Columns)
	switch {
	case in.job.Names != nil && len(in.job.Names) != len(given):
		return nil, fmt.Errorf("--names has %s, but the file has %s", count(int64(len(in.job.Names)), "name"), count(int64(len(given)), "column"))
	case in.job.Names != nil:
		for i, name := range in.job.Names {
			given[i].Name = name
		}
	case in.layout.Unnamed && len(t.columns) > 0 && len(t.columns) != len(given):
		return nil, fmt.Errorf("the file has no header and %s, but the table has %d; name them with --names", count(int64(len(given)), "column"), len(t.columns))
	case in.layout.Unnamed:
		for i, c := range t.columns {
			given[i].Name = c.name
		}
	}
	return uniqueNames(given), nil
}

// link matches a file's columns with the table's, adding to a new table and widening its types.
func (t *table) link(in *input) error {
	names, err := in.columnNames(t)
	if err != nil {
		return err
	}
	for i, name := range names {
		given, c := in.layout.Columns[i], t.find(name)
		// Delimiters at the ends of the lines make columns with no name and no values.
		spare := given.Name == "" && !in.layout.Unnamed && in.surveys[i].Empty() && in.job.Names == nil
		switch {
		case spare || slices.ContainsFunc(in.job.Drop, func(dropped string) bool { return plainName(dropped) == name }):
			continue
		case given.Type == source.Unsupported:
			return fmt.Errorf("column %s is nested, or of a type that cannot be imported; leave it out with --drop %s", in.label(i), name)
		case c == nil && t.exists:
			return fmt.Errorf("the table %s has no column %s, only %s; rename it with --names, leave it out with --drop %s, or give --replace",
				quote(t.name), in.label(i), t.names(), name)
		case c == nil:
			c = &column{name: name}
			t.columns = append(t.columns, c)
		}
		if !c.fixed {
			c.typ = infer.Widen(c.typ, cmp.Or(given.Type, in.surveys[i].Guess(in.habits)))
		}
		c.fed, in.fields = true, append(in.fields, field{index: i, column: c})
	}
	if len(in.fields) == 0 {
		return errors.New("the file has no columns to import")
	}
	return nil
}

var typeName = regexp.MustCompile(`^[a-zA-Z][\w ]*(\([\d, -]+\))?[a-zA-Z ]*(\[\])?$`)

// applyChoices applies the flags that name columns.
func (j *Job) applyChoices(ctx context.Context, conn *pgconn.PgConn, t *table, inputs []*input) error {
	for _, name := range j.Drop {
		if !slices.ContainsFunc(inputs, func(in *input) bool {
			names, _ := in.columnNames(t)
			return slices.Contains(names, plainName(name))
		}) {
			return fmt.Errorf("--drop: there is no column %q", name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(j.Types)) {
		c := t.find(name)
		if c == nil {
			return fmt.Errorf("--type: there is no column %q, only %s", name, t.names())
		}
		if !typeName.MatchString(j.Types[name]) {
			return fmt.Errorf("--type: %q is not a type", j.Types[name])
		}
		described, err := columnsOf(ctx, conn, "SELECT CAST(NULL AS "+j.Types[name]+")")
		if err != nil {
			return fmt.Errorf("--type %s: %w", name, plainly(err))
		}
		c.typ, c.fixed = described[0].typ, true
	}
	for _, c := range t.columns {
		c.typ = cmp.Or(c.typ, vector.Text.Type())
	}
	if j.SliceBy != "" {
		c := t.find(j.SliceBy)
		if c == nil {
			return fmt.Errorf("--slice-by: there is no column %q, only %s", j.SliceBy, t.names())
		}
		t.sliceBy = c.name
	}
	return nil
}

// decide settles how each of a file's columns is read.
func decide(in *input) error {
	for i, f := range in.fields {
		converter, notes, err := in.surveys[f.index].Decide(f.column.typ, in.habits)
		if err != nil {
			err.Column = in.label(f.index)
			return err
		}
		in.fields[i].converter = converter
		for _, note := range notes {
			explainsGuess := strings.HasPrefix(note, "text ")
			if !slices.Contains(f.column.notes, note) && (!f.column.fixed || !explainsGuess) {
				f.column.notes = append(f.column.notes, note)
			}
		}
	}
	return nil
}

func typeText(t vector.Type) string {
	name := t.OID.String()
	if t.OID.Info().Category == 'D' {
		name = t.OID.Info().Name
	}
	switch precision, scale, _ := t.PrecisionScale(); {
	case t.Mod == 0 || t.OID == vector.Interval || t.OID.Element() != 0:
		return name
	case t.OID == vector.Numeric:
		return fmt.Sprintf("%s(%d,%d)", name, precision, scale)
	case t.OID.Info().Category == 'S':
		length, _ := t.Length()
		return fmt.Sprintf("%s(%d)", name, length)
	default:
		return fmt.Sprintf("%s(%d)", name, t.TypeMod())
	}
}

func (t *table) definition() string {
	var columns []string
	for _, c := range t.columns {
		columns = append(columns, quote(c.name)+" "+typeText(c.typ))
	}
	sql := fmt.Sprintf("CREATE TABLE %s (%s)", quote(t.name), strings.Join(columns, ", "))
	if t.sliceBy != "" {
		sql += " WITH (slice_by = '" + t.sliceBy + "')" // a plain name has no quote in it
	}
	return sql
}

// describe tells the user what was found and chosen.
func (t *table) describe(w io.Writer, inputs []*input) {
	for _, in := range inputs {
		fmt.Fprintf(w, "%s: %s, %s\n", in.file.Name, in.layout.Summary, count(in.rows, "row"))
		for _, note := range in.layout.Notes {
			fmt.Fprintf(w, "  %s\n", note)
		}
	}
	heading := "New table"
	if t.exists {
		heading = "Appending to"
	}
	var lines strings.Builder
	aligned := tabwriter.NewWriter(&lines, 0, 0, 2, ' ', 0)
	for _, c := range t.columns {
		if !c.fed {
			c.notes = []string{"not in the input, so it gets its default"}
		}
		fmt.Fprintf(aligned, "  %s\t%s\t%s\n", quote(c.name), typeText(c.typ), strings.Join(c.notes[:min(len(c.notes), 4)], "; "))
	}
	_ = aligned.Flush() // a Builder never fails
	fmt.Fprintf(w, "%s %s:\n", heading, quote(t.name))
	for line := range strings.Lines(lines.String()) {
		fmt.Fprintln(w, strings.TrimRight(line, " \n"))
	}
}
