package importer

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/importer/infer"
	"oagsrv/importer/source"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
)

// table is a plan for the table to append to, or the one to create.
type table struct {
	*target
	sliceBy string
	columns []*column
	// inputs are copies, with their fields.
	inputs []*input
	// noCells stands in for the survey of a column that declares its type. Files in one folder share its key's.
	noCells    *infer.Survey
	keySurveys map[source.Key]*infer.Survey
}

type column struct {
	// original is the name as a file wrote it, if that is known.
	name, original string
	// fallback is the type if no file has a value.
	typ, fallback vector.Type
	// fixed means that the table or the user gave the type.
	fixed, isNew, fed, dropped bool
	// refusal is why the import fails unless the column is dropped.
	refusal error
	notes   []string
	// changes counts the values that were not stored as they were written.
	changes     int64
	firstChange error
}

func (j *Job) plan(ctx context.Context, conn *pgconn.PgConn, target *target, inputs []*input) (*table, error) {
	t := &table{target: target, noCells: infer.NewSurvey(&j.Infer), keySurveys: map[source.Key]*infer.Survey{}}
	for _, c := range target.existing {
		t.columns = append(t.columns, new(*c))
	}
	for _, in := range inputs {
		in = new(*in)
		t.inputs, in.layout.Notes = append(t.inputs, in), slices.Clip(in.layout.Notes)
	}
	for _, step := range []func(*input) error{t.link, t.linkKeys} {
		if err := each(t.inputs, step); err != nil {
			return nil, err
		}
	}
	if err := j.applyChoices(ctx, conn, t); err != nil {
		return nil, err
	}
	return t, each(t.inputs, decide)
}

// each does a step for every input, and adds the file's name to its error.
func each(inputs []*input, step func(*input) error) error {
	for _, in := range inputs {
		if err := step(in); err != nil {
			return in.explain(err)
		}
	}
	return nil
}

// find returns the column that a flag names, however it is capitalized and punctuated, or nil.
func (t *table) find(name string) *column {
	for _, is := range []func(*column) bool{
		func(c *column) bool { return c.name == name },
		func(c *column) bool { return c.original == name },
		func(c *column) bool { return plainName(c.name) == plainName(name) },
	} {
		if i := slices.IndexFunc(t.columns, is); i >= 0 {
			return t.columns[i]
		}
	}
	return nil
}

func (t *table) names() string {
	var names []string
	for _, c := range t.columns {
		if !c.isNew || !t.exists {
			names = append(names, quote(c.name))
		}
	}
	return strings.Join(names, ", ")
}

var typeName = regexp.MustCompile(`^[a-zA-Z][\w ]*(\([\d, -]+\))?[a-zA-Z ]*(\[\])?$`)

// applyChoices applies the flags that name columns.
func (j *Job) applyChoices(ctx context.Context, conn *pgconn.PgConn, t *table) error {
	for _, name := range j.Drop {
		c := t.find(name)
		if c == nil || !c.fed {
			return fmt.Errorf("--drop: there is no column %q", name)
		}
		c.dropped, c.fed, c.refusal = true, false, nil
	}
	t.columns = slices.DeleteFunc(t.columns, func(c *column) bool { return c.dropped && c.isNew })
	for _, name := range slices.Sorted(maps.Keys(j.Types)) {
		if err := t.setType(ctx, conn, name, j.Types[name]); err != nil {
			return err
		}
	}
	for _, c := range t.columns {
		if c.typ = cmp.Or(c.typ, c.fallback, vector.Text.Type()); c.refusal != nil {
			return c.refusal
		}
	}
	if t.exists && j.SliceBy != "" {
		return fmt.Errorf("the table %s exists, so --type and --slice-by need --replace", t.name)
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

func (t *table) setType(ctx context.Context, conn *pgconn.PgConn, name, typ string) error {
	c := t.find(name)
	switch {
	case c == nil:
		return fmt.Errorf("--type: there is no column %q, only %s", name, t.names())
	case !c.isNew:
		return fmt.Errorf("the table %s exists, so --type and --slice-by need --replace", t.name)
	case !typeName.MatchString(typ):
		return fmt.Errorf("--type: %q is not a type", typ)
	}
	described, err := columnsOf(ctx, conn, "SELECT CAST(NULL AS "+typ+")")
	if err != nil {
		return fmt.Errorf("--type %s: %w", name, plainly(err))
	}
	c.typ, c.fixed = described[0].typ, true
	return nil
}

// decide checks that each of a file's columns can be read in only one way, and notes what was assumed.
func decide(in *input) error {
	const mostNotes = 4
	if in.fields = slices.DeleteFunc(in.fields, func(f field) bool { return f.column.dropped }); len(in.fields) == 0 {
		return errNoColumns
	}
	for _, f := range in.fields {
		_, notes, err := f.survey.Decide(f.column.typ, in.habits)
		if err != nil {
			err.Column = in.label(f)
			return err
		}
		for _, note := range notes {
			c, explainsGuess := f.column, strings.HasPrefix(note, "text ")
			if warning, ok := strings.CutPrefix(note, infer.Warning); ok {
				in.layout.Notes = append(in.layout.Notes,
					fmt.Sprintf("%sin column %s, %s", infer.Warning, in.label(f), warning))
			} else if len(c.notes) < mostNotes && !slices.Contains(c.notes, note) &&
				(!explainsGuess || !c.fixed && f.key == nil) {
				c.notes = append(c.notes, note)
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

// definition returns the statements that make the table ready for the rows.
func (t *table) definition(j *Job) (statements []string) {
	var columns, comments, options []string
	for _, c := range t.columns {
		if !c.isNew {
			continue
		}
		columns = append(columns, quote(c.name)+" "+typeText(c.typ))
		if comment := t.comment(c); comment != "" {
			comments = append(comments, fmt.Sprintf("COMMENT ON COLUMN %s.%s IS %s", t.name, quote(c.name),
				expr.QuoteLiteral(comment)))
		}
	}
	if t.exists {
		for _, c := range columns {
			statements = append(statements, "ALTER TABLE "+t.name+" ADD COLUMN "+c)
		}
		return append(statements, comments...)
	}
	if j.Replace {
		statements = []string{"DROP TABLE IF EXISTS " + t.name}
	}
	if j.Server != "" {
		options = append(options, "server = "+expr.QuoteLiteral(j.Server))
	}
	if t.sliceBy != "" {
		options = append(options, "slice_by = "+expr.QuoteLiteral(t.sliceBy))
	}
	create := fmt.Sprintf("CREATE TABLE %s (%s)", t.name, strings.Join(columns, ", "))
	if options != nil {
		create += " WITH (" + strings.Join(options, ", ") + ")"
	}
	return slices.Concat(statements, []string{create}, comments)
}
