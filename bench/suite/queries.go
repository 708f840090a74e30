package suite

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Query is a named SELECT that both engines run.
type Query struct{ Name, Text string }

var (
	comment = regexp.MustCompile(`(?m)^--.*\n?`)
	naming  = regexp.MustCompile(`(?m)^-- (\w+)$`)
)

// Parse returns the queries of a file. A comment of one word, on a line of its own, names the query after it.
func Parse(file string) (queries []Query) {
	for statement := range strings.SplitSeq(file+"\n", ";\n") {
		q := Query{fmt.Sprint(len(queries) + 1), strings.TrimSpace(comment.ReplaceAllString(statement, ""))}
		if m := naming.FindStringSubmatch(statement); m != nil {
			q.Name = m[1]
		}
		if q.Text != "" {
			queries = append(queries, q)
		}
	}
	return queries
}

// Chosen returns the queries that --queries names.
func (b *Bench) Chosen(queries []Query) []Query {
	only := strings.Split(b.only, ",")
	return slices.DeleteFunc(queries, func(q Query) bool { return b.only != "" && !slices.Contains(only, q.Name) })
}

// Online adds ONLINE to the outermost SELECT.
func (q Query) Online(options ...string) string {
	at := q.outermost("SELECT") + len("SELECT")
	text := q.Text[:at] + " ONLINE" + q.Text[at:]
	if len(options) > 0 {
		text += " WITH (" + strings.Join(options, ", ") + ")"
	}
	return text
}

// outermost returns where a keyword is first found outside parentheses, or -1.
func (q Query) outermost(keyword string) int {
	depth := 0
	for i, c := range q.Text {
		switch {
		case c == '(':
			depth++
		case c == ')':
			depth--
		case depth == 0 && strings.EqualFold(q.Text[i:min(i+len(keyword), len(q.Text))], keyword):
			return i
		}
	}
	return -1
}
