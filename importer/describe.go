package importer

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"oagsrv/importer/infer"
)

// describeFiles tells the user what was found and guessed. Many files are told of together, by their summaries.
func describeFiles(w io.Writer, inputs []*input, skipped []string) {
	const fewFiles, fewSkipped = 8, 3
	var kinds [][]*input
	for _, in := range inputs {
		at := slices.IndexFunc(kinds, func(kind []*input) bool { return kind[0].layout.Summary == in.layout.Summary })
		if at < 0 || len(inputs) <= fewFiles {
			at, kinds = len(kinds), append(kinds, nil)
		}
		kinds[at] = append(kinds[at], in)
	}
	for _, kind := range kinds {
		name := kind[0].file.Name
		if len(kind) > 1 {
			name += " and " + count(len(kind)-1, "more file")
		}
		fmt.Fprintf(w, "%s: %s, %s\n", name, kind[0].layout.Summary, count(rowsOf(kind), "row"))
		describeNotes(w, kind)
	}
	if len(skipped) > 0 {
		names := strings.Join(skipped[:min(len(skipped), fewSkipped)], ", ")
		if len(skipped) > fewSkipped {
			names += ", ..."
		}
		fmt.Fprintf(w, "Skipped %s (markers, checksums, hidden or empty): %s\n", count(len(skipped), "file"), names)
	}
}

// describeNotes gives each different note once, and warnings first.
func describeNotes(w io.Writer, inputs []*input) {
	const mostNotes = 20
	var notes []string
	sharers := map[string][]*input{}
	for _, in := range inputs {
		for _, note := range in.layout.Notes {
			if sharers[note] = append(sharers[note], in); len(sharers[note]) == 1 {
				notes = append(notes, note)
			}
		}
	}
	warnings := slices.DeleteFunc(slices.Clone(notes),
		func(note string) bool { return !strings.HasPrefix(note, infer.Warning) })
	notes = append(warnings, slices.DeleteFunc(notes,
		func(note string) bool { return strings.HasPrefix(note, infer.Warning) })...)
	for _, note := range notes[:min(len(notes), mostNotes)] {
		switch files := sharers[note]; {
		case len(files) > 1:
			note = fmt.Sprintf("in each of %d files: %s", len(files), note)
		case len(inputs) > 1:
			note = files[0].file.Name + ": " + note
		}
		fmt.Fprintf(w, "  %s\n", note)
	}
	if len(notes) > mostNotes {
		fmt.Fprintf(w, "  and %s\n", count(len(notes)-mostNotes, "more note"))
	}
}

// describe tells the user what was found and chosen.
func (t *table) describe(w io.Writer, skipped []string) {
	describeFiles(w, t.inputs, skipped)
	heading := "New table"
	if t.exists {
		heading = "Appending to"
	}
	var lines strings.Builder
	aligned := tabwriter.NewWriter(&lines, 0, 0, 2, ' ', 0)
	for _, c := range t.columns {
		notes := c.notes
		if t.comment(c) != "" {
			notes = slices.Insert(notes, 0, fmt.Sprintf("from %q", c.original))
		}
		if !c.fed {
			notes = []string{"not in the input, so it gets its default"}
		} else if c.isNew && t.exists {
			notes = slices.Insert(notes, 0, "added")
		}
		fmt.Fprintf(aligned, "  %s\t%s\t%s\n", quote(c.name), typeText(c.typ), strings.Join(notes, "; "))
	}
	_ = aligned.Flush() // a Builder never fails
	fmt.Fprintf(w, "%s %s:\n", heading, t.name)
	for line := range strings.Lines(lines.String()) {
		fmt.Fprintln(w, strings.TrimRight(line, " \n"))
	}
}

func (c *column) noteChange(values int64, first error) {
	c.changes, c.firstChange = c.changes+values, cmp.Or(c.firstChange, first)
}

// describeChanges warns of the values that their columns' types have changed.
func (t *table) describeChanges(w io.Writer) {
	for _, c := range t.columns {
		if c.changes > 0 {
			fmt.Fprintf(w, "%sthe type of column %s changes %s. %v. To keep such values as they are, make it text, as with "+
				"--replace --type %s=text.\n", infer.Warning, quote(c.name), count(c.changes, "value"), c.firstChange, c.name)
		}
	}
}
