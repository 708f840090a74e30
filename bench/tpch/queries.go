package main

import (
	_ "embed"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

//go:embed queries.sql
var queriesFile string

type query struct{ name, text string }

var namedQuery = regexp.MustCompile(`(?ms)^-- (\w+)\n(.*?);`)

// ownQueries returns those of queries.sql.
func ownQueries() (queries []query) {
	for _, m := range namedQuery.FindAllStringSubmatch(queriesFile, -1) {
		queries = append(queries, query{m[1], m[2]})
	}
	return queries
}

func ownQuery(name string) query {
	queries := ownQueries()
	return queries[slices.IndexFunc(queries, func(q query) bool { return q.name == name })]
}

func (d *database) tpchQueries() ([]query, error) {
	texts, err := d.duck.Queries()
	queries := make([]query, len(texts))
	for i, text := range texts {
		queries[i] = query{fmt.Sprintf("q%d", i+1), strings.TrimRight(text, "; \n")}
	}
	return queries, err
}

// chosen returns the queries that --queries names.
func (b *bench) chosen(queries []query) []query {
	return slices.DeleteFunc(queries, func(q query) bool { return len(b.only) > 0 && !slices.Contains(b.only, q.name) })
}

// online adds ONLINE to the outermost SELECT.
func (q query) online(options ...string) string {
	at := q.outermost("SELECT") + len("SELECT")
	text := q.text[:at] + " ONLINE" + q.text[at:]
	if len(options) > 0 {
		text += " WITH (" + strings.Join(options, ", ") + ")"
	}
	return text
}

// outermost returns where a keyword is first found outside parentheses, or -1.
func (q query) outermost(keyword string) int {
	depth := 0
	for i, c := range q.text {
		switch {
		case c == '(':
			depth++
		case c == ')':
			depth--
		case depth == 0 && strings.HasPrefix(q.text[i:], keyword):
			return i
		}
	}
	return -1
}
