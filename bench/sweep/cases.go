package main

import (
	"strings"
)

// sweepCase is an expression, as we and PostgreSQL write it and as DuckDB does.
type sweepCase struct {
	// section is scalar, exact or aggregate.
	section    string
	text, duck string
}

// parseCases reads the format that cases.txt describes.
func parseCases(file string) (cases []sweepCase) {
	var section string
	for line := range strings.Lines(file) {
		switch line = strings.TrimSpace(line); {
		case line == "" || line[0] == '#':
		case line[0] == '[':
			section = strings.Trim(line, "[]")
		default:
			for _, line := range expand(line) {
				text, duck, differs := strings.Cut(line, " => ")
				if !differs {
					duck = text
				}
				cases = append(cases, sweepCase{section, text, duck})
			}
		}
	}
	return cases
}

func expand(line string) []string {
	lists, pattern, ok := strings.Cut(line, " : ")
	if !ok {
		return []string{line}
	}
	lines := []string{pattern}
	for list := range strings.FieldsSeq(lists) {
		name, values, _ := strings.Cut(list, "=")
		var expanded []string
		for _, line := range lines {
			for value := range strings.SplitSeq(values, ",") {
				expanded = append(expanded, strings.ReplaceAll(line, "$"+name, strings.ReplaceAll(value, "·", " ")))
			}
		}
		lines = expanded
	}
	return lines
}

// rows returns a query that has the expression's values in its column x.
func (c sweepCase) rows(expression, table string) string {
	query := "SELECT " + expression + " AS x FROM " + table
	if c.section == "aggregate" {
		return query + " GROUP BY g"
	}
	if strings.Contains(expression, " OVER ") {
		return query + " WINDOW w AS (PARTITION BY g ORDER BY t, id)"
	}
	return query
}

// summaryOf returns a cheap aggregate that needs every value of a type, so that no time goes on sending rows.
func summaryOf(typeName string) string {
	switch typeName {
	case "smallint", "integer", "bigint", "numeric", "real", "double precision":
		return "sum(x)"
	case "boolean":
		return "count(*) FILTER (WHERE x)"
	case "text", "character varying", "date", "interval", "time without time zone", "timestamp without time zone",
		"timestamp with time zone":
		return "max(x)"
	default:
		return "count(x)"
	}
}
