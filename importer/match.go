package importer

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"oagsrv/importer/infer"
	"oagsrv/importer/source"
	"oagsrv/internal/vector"
)

// A file's columns find the table's by their names as written. Those left over may find one by their plain names, but
// only if there is no choice. "Sales $" and "Sales %" become sales and sales_2, so a new column that its plain name does
// not identify keeps its name as written in a comment, for later appends.

// givenNames returns the names of a file's columns: the user's, the header's, or else the table's by position.
func (in *input) givenNames(t *table) (names []string, err error) {
	width := len(in.layout.Columns)
	if given := in.job.Names; given != nil && len(given) != width {
		return nil, fmt.Errorf("--names has %s, but the file has %s", count(len(given), "name"), count(width, "column"))
	} else if given != nil {
		return given, nil
	}
	for _, c := range t.columns {
		isKey := slices.ContainsFunc(in.file.Keys, func(k source.Key) bool { return plainName(k.Name) == c.name })
		if in.layout.Unnamed && (!isKey || len(t.columns) == width) {
			names = append(names, c.name)
		}
	}
	if len(names) > 0 && len(names) != width {
		return nil, fmt.Errorf("the file has no header and %s, but the table has %d; name them with --names",
			count(width, "column"), len(names))
	}
	for _, c := range in.layout.Columns[len(names):] {
		names = append(names, c.Name)
	}
	return names, nil
}

// separators is what plain names drop without losing any meaning.
var separators = regexp.MustCompile(`[\pL\pM\pN\s\p{Z}_.,:;?'"()\[\]/-]+`)

func signs(name string) string { return separators.ReplaceAllString(name, "") }

// mayBe reports whether a name could be another spelling of the column's. twin says that the file has others like it.
func (c *column) mayBe(name string, twin bool) bool {
	own := cmp.Or(c.original, c.name)
	if plainName(own) == plainName(name) {
		// Long names may differ only in the part that is cut off.
		cut := c.original != "" && wordsOf(own) != wordsOf(name)
		return !cut && (signs(own) == "" || signs(name) == "" || signs(own) == signs(name))
	}
	// A table may have been made before there were comments, or by hand.
	number, numbered := strings.CutPrefix(c.name, plainName(name)+"_")
	_, err := strconv.Atoi(number)
	return twin && c.original == "" && numbered && err == nil
}

// match returns the table's column for each name, or nil where it has none.
func (t *table) match(names []string) ([]*column, error) {
	matched := make([]*column, len(names))
	free := func(fits func(*column) bool) []*column {
		return slices.DeleteFunc(slices.Clone(t.columns),
			func(c *column) bool { return !fits(c) || slices.Contains(matched, c) })
	}
	for _, nameOf := range []func(*column) string{
		func(c *column) string { return c.original }, func(c *column) string { return c.name },
	} {
		for i, name := range names {
			at := slices.IndexFunc(t.columns,
				func(c *column) bool { return nameOf(c) == name && !slices.Contains(matched, c) })
			if at >= 0 && matched[i] == nil && name != "" {
				matched[i] = t.columns[at]
			}
		}
	}
	if !slices.Contains(matched, nil) {
		return matched, nil
	}
	plain := make([]string, len(names))
	for i, name := range names {
		plain[i] = cmp.Or(plainName(name), fmt.Sprintf("column_%d", i+1))
	}
	for i, name := range names {
		if matched[i] != nil {
			continue
		}
		if plainName(name) == "" {
			name = plain[i]
		}
		twin := slices.Contains(plain[:i], plain[i]) || slices.Contains(plain[i+1:], plain[i])
		candidates := free(func(c *column) bool { return c.mayBe(name, twin) })
		if len(candidates) == 0 {
			continue
		}
		// Names that are the very same can only go by their order.
		same, rival := 0, ""
		for other := i; other < len(names); other++ {
			if matched[other] == nil && plain[other] == plain[i] && names[other] == names[i] {
				same++
			} else if matched[other] == nil && plain[other] == plain[i] && candidates[0].mayBe(names[other], twin) {
				rival = names[other]
			}
		}
		switch {
		case rival != "":
			return nil, fmt.Errorf("either of the columns %q and %q could be the table's %s; say which is which with --names",
				name, rival, quote(candidates[0].name))
		case len(candidates) > same:
			return nil, fmt.Errorf("the column %q could be the table's %s or %s; say which with --names",
				name, quote(candidates[0].name), quote(candidates[1].name))
		}
		matched[i] = candidates[0]
	}
	return matched, nil
}

// link matches a file's columns with the table's, adding to those and widening their types.
func (t *table) link(in *input) error {
	names, err := in.givenNames(t)
	if err != nil {
		return err
	}
	matched, err := t.match(names)
	if err != nil {
		return err
	}
	if strangers := !slices.ContainsFunc(matched, func(c *column) bool { return c != nil }); strangers &&
		in.layout.Doubtful &&
		len(names) == len(t.columns) && in.job.Names == nil {
		return fmt.Errorf("its first row has none of the names %s, so it may be a row of data; "+
			"give --header first if only the first file has a header, --header no if none has, "+
			"or --header yes if all have", t.names())
	}
	var unique []string
	for i, c := range matched {
		f, given := field{index: i, column: c, survey: t.noCells}, in.layout.Columns[i]
		if in.surveys != nil {
			f.survey = in.surveys[i]
			// Delimiters at the ends of the lines make columns with no name and no values.
			if names[i] == "" && !in.layout.Unnamed && f.survey.Empty() {
				continue
			}
		}
		if c == nil {
			if unique == nil {
				unique = uniqueNames(names)
			}
			f.column = t.add(unique[i], names[i], in, f)
		}
		if given.Void {
			f.column.fallback = infer.Widen(f.column.fallback, given.Type)
			given.Type = vector.Type{}
		}
		in.feed(f, cmp.Or(given.Type, f.survey.Guess(in.habits)))
	}
	return nil
}

func (in *input) feed(f field, t vector.Type) {
	if c := f.column; t == source.Unsupported {
		c.refusal = cmp.Or(c.refusal, in.explain(fmt.Errorf(
			"column %s is of a type that cannot be imported; leave it out with --drop %s", in.label(f), c.name)))
	} else if !c.fixed {
		c.typ = infer.Widen(c.typ, t)
	}
	f.column.fed, in.fields = true, append(in.fields, f)
}

// linkKeys is link for a file's key=value folders. A column of the file itself goes before one of those.
func (t *table) linkKeys(in *input) error {
	for i, key := range in.file.Keys {
		matched, err := t.match([]string{key.Name})
		if err != nil {
			return err
		}
		if t.keySurveys[key] == nil {
			t.keySurveys[key] = infer.NewSurvey(&in.job.Infer)
			t.keySurveys[key].Observe(keyCell(key, true), 1)
		}
		f := field{key: &in.file.Keys[i], column: matched[0], survey: t.keySurveys[key]}
		switch {
		case slices.ContainsFunc(in.fields, func(other field) bool { return other.column == f.column }):
			continue
		case f.column == nil && t.exists && in.file.Named && !in.job.AddColumns:
			// Whoever names a file may have no interest in the folder that it happens to be in.
			in.layout.Notes = append(in.layout.Notes,
				fmt.Sprintf("the table has no column for the folder %s= (else give --add-columns)", key.Name))
			continue
		case f.column == nil:
			f.column = t.add(plainName(key.Name), key.Name, in, f)
			f.column.notes = []string{"from the folders' names"}
		}
		in.feed(f, f.survey.Guess(infer.HabitsOf(nil, 0)))
	}
	if len(in.fields) == 0 {
		return errNoColumns
	}
	return nil
}

var errNoColumns = errors.New("the file has no columns to import")

// keyCell returns a key's value. As a number, month=01 loses its zero, which a longer code such as zip=01067 must keep.
func keyCell(key source.Key, asNumber bool) source.Cell {
	if key.Null {
		return source.Cell{}
	}
	if text := key.Value; asNumber && len(text) == 2 && text[0] == '0' && text[1]-'0' < 10 {
		key.Value = text[1:]
	}
	return source.Cell{Text: []byte(key.Value), Kind: source.Bare}
}

// add gives the table a column, under a name that it does not have yet.
func (t *table) add(name, original string, in *input, f field) *column {
	c := &column{name: name, original: original, isNew: true}
	for n := 2; slices.ContainsFunc(t.columns, func(other *column) bool { return other.name == c.name }); n++ {
		c.name = fmt.Sprintf("%s_%d", cmp.Or(plainName(original), name), n)
	}
	if t.exists && !in.job.AddColumns {
		c.refusal = in.explain(fmt.Errorf("the table %s has no column %s, only %s; add it with --add-columns, "+
			"rename it with "+
			"--names, leave it out with --drop %s, or give --replace", t.name, in.label(f), t.names(), c.name))
	}
	t.columns = append(t.columns, c)
	return c
}

// commentLead starts the comment that has a column's name as it was written.
const commentLead = "Imported from the column "

// comment returns what later appends need to know of a new column, which is usually nothing.
func (t *table) comment(c *column) string {
	twins := slices.ContainsFunc(t.columns, func(other *column) bool {
		return other != c && other.original != c.original && plainName(other.original) == plainName(c.original)
	})
	if c.original == "" || !twins && signs(c.original) == "" && len(wordsOf(c.original)) <= maxNameBytes {
		return ""
	}
	return commentLead + strconv.Quote(c.original)
}

func originalIn(comment string) string {
	quoted, ok := strings.CutPrefix(comment, commentLead)
	if original, err := strconv.Unquote(quoted); ok && err == nil {
		return original
	}
	return ""
}
