package differential

import (
	"slices"
	"strings"
)

// aggregate returns an aggregate call. In a window, it has a place marked OVER for the caller to complete.
func (g *generator) aggregate(fields []field, inWindow bool) field {
	argument := func(k kind) string { return g.expression(k, fields, g.IntN(2)) }
	suffix, distinct := "", g.word("|||DISTINCT ")
	if g.oneIn(5) {
		suffix = " FILTER (WHERE " + argument("bool") + ")"
	}
	if inWindow {
		suffix, distinct = suffix+" OVER", ""
	}
	call := func(names, args string) string { return g.word(names) + "(" + args + ")" + suffix }
	quarters := slices.IndexFunc(fields, func(f field) bool { return strings.HasSuffix(f.sql, "quarters") })
	switch choice := g.IntN(15); {
	case choice < 2:
		return field{call("count", distinct+argument(pick(g.Rand, kinds))), "int"}
	case choice < 4:
		return field{call("sum|avg", distinct+argument("int")) + "::numeric", "numeric"}
	case choice < 6:
		return field{call("sum|sum|avg", argument("numeric")), "numeric"}
	case choice < 8:
		k := pick(g.Rand, []kind{"small", "int", "numeric", "float", "text", "date", "time", "timestamp", "interval"})
		return canonical(field{call("min|max", argument(k)), k})
	case choice < 9:
		return field{call("bool_and|bool_or", argument("bool")), "bool"}
	case choice < 10 && quarters >= 0:
		return canonical(field{call("sum|avg", fields[quarters].sql), "float"})
	case choice < 11:
		return field{call("var_samp|var_pop|stddev_samp|stddev_pop", argument(pick(g.Rand, []kind{"small", "int", "numeric"}))), "numeric"}
	case choice < 12:
		return field{call("sum|avg", argument("interval")), "interval"}
	case choice < 13 && !inWindow:
		text := "(" + argument("text") + ")::text"
		return field{"md5(" + pick(g.Rand, []string{
			call("string_agg", distinct+text+", ',' ORDER BY "+text+g.direction()),
			call("array_agg", distinct+text+" ORDER BY "+text+g.direction()) + "::text",
		}) + ")", "text"}
	case choice < 14 && !inWindow:
		k := pick(g.Rand, []kind{"int", "numeric", "text", "timestamp"})
		name := g.word("mode()|percentile_disc(0.5)|percentile_disc(0.9)")
		return canonical(field{name + " WITHIN GROUP (ORDER BY " + argument(k) + g.word("| DESC") + ")" + suffix, k})
	default:
		return field{call("count", "*"), "int"}
	}
}

func (g *generator) grouped(s source) relation {
	var outputs []field
	tail := g.body(s)
	if !g.oneIn(5) {
		keys := g.someFields(s.fields, 3)
		// A key that is not a column is computed first, because a constant in GROUP BY means something else.
		if !slices.ContainsFunc(keys, func(f field) bool { return !slices.Contains(s.fields, f) }) {
			outputs, tail = g.groupBy(keys, tail)
		} else {
			// Without the OFFSET, PostgreSQL 15 confuses two keys that are the same expression in grouping sets.
			s = g.derived(selectFields(append(keys, g.someFields(s.fields, 4)...), tail+" OFFSET 0"))
			outputs, tail = g.groupBy(s.fields[:len(keys)], " FROM "+s.sql)
		}
	}
	for range 1 + g.IntN(3) {
		outputs = append(outputs, g.aggregate(s.fields, false))
	}
	if g.oneIn(5) {
		tail += " HAVING " + g.expression("bool", outputs, 1)
	}
	return selectFields(outputs, tail)
}

func (g *generator) groupBy(keys []field, tail string) (outputs []field, _ string) {
	names := make([]string, len(keys))
	for i, key := range keys {
		names[i], outputs = key.sql, append(outputs, canonical(key))
	}
	all := strings.Join(names, ", ")
	clause := pick(g.Rand, []string{all, all, all, all, "ROLLUP (" + all + ")", "CUBE (" + all + ")", "GROUPING SETS ((" + all + "), (" + names[0] + "), ())"})
	if clause != all {
		outputs = append(outputs, field{"grouping(" + all + ")", "small"})
	}
	return outputs, tail + " GROUP BY " + clause
}

func (g *generator) windowed(s source) relation {
	// Every field is in the output and in the total order, so rows that tie can swap without showing.
	s = g.derived(selectFields(g.someFields(s.fields, 4), g.body(s)))
	outputs := slices.Clone(s.fields)
	partition := ""
	if !g.oneIn(3) {
		partition = "PARTITION BY " + pick(g.Rand, s.fields).sql
	}
	key := pick(g.Rand, s.fields)
	byPeers := partition + " ORDER BY " + key.sql + g.direction()
	for range 1 + g.IntN(2) {
		f, window := g.aggregate(s.fields, true), byPeers
		switch g.IntN(5) {
		case 0:
			f = field{g.word("rank|dense_rank") + "() OVER", "int"}
		case 1:
			f = field{g.word("percent_rank|cume_dist") + "() OVER", "float"}
		case 2:
			window = partition
		default:
			window += g.peerFrame(key.kind)
		}
		outputs = append(outputs, over(f, window))
	}
	if g.oneIn(3) {
		return selectFields(outputs, " FROM "+s.sql)
	}
	f := pick(g.Rand, s.fields)
	switch g.IntN(4) {
	case 0:
		f = field{g.word("row_number()|ntile(3)") + " OVER", "int"}
	case 1:
		f.sql = g.word("lag|lead") + "(" + f.sql + g.word("|, 2|, 0|, 1, "+f.sql) + ") OVER"
	case 2:
		f.sql = pick(g.Rand, []string{"first_value(" + f.sql, "last_value(" + f.sql, "nth_value(" + f.sql + ", 2"}) + ") OVER"
	default:
		f = g.aggregate(s.fields, true)
	}
	window := partition + " ORDER BY " + g.totalOrder(s.fields) + g.frame("ROWS", "1|2|5")
	return selectFields(append(outputs, over(f, window)), " FROM "+s.sql)
}

func over(f field, window string) field {
	f.sql = strings.Replace(f.sql, " OVER", " OVER ("+window+")", 1)
	return f
}

func (g *generator) peerFrame(key kind) string {
	switch {
	case g.oneIn(2):
		return g.frame("GROUPS", "0|1|2")
	case key == "small" || key == "int" || key == "numeric":
		return g.frame("RANGE", "0|1|3")
	case key == "date" || key == "timestamp":
		return g.frame("RANGE", "interval '1 day'|interval '1 hour'")
	default:
		return ""
	}
}

func (g *generator) frame(mode, offsets string) string {
	bounds := []string{"UNBOUNDED PRECEDING", g.word(offsets) + " PRECEDING", "CURRENT ROW", g.word(offsets) + " FOLLOWING", "UNBOUNDED FOLLOWING"}
	start := g.IntN(4)
	// PostgreSQL computes a frame with a moving start again for each row, which is too slow for large partitions.
	if g.oneIn(4) || (g.large && mode != "ROWS") {
		return ""
	}
	end := max(1, start+g.IntN(len(bounds)-start))
	if g.large && end == 4 && start > 0 {
		end = 3
	}
	return " " + mode + " BETWEEN " + bounds[start] + " AND " + bounds[end]
}
