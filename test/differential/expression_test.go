package differential

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
)

// field is an expression that a query can select.
type field struct {
	sql  string
	kind kind
}

// generator makes one random query.
type generator struct {
	*rand.Rand
	// mayFail allows expressions that raise errors.
	mayFail bool
	// large draws on the large tables, and so joins only on keys.
	large   bool
	aliases int
	// pieces are the parts made so far that can run alone, innermost first. The first to disagree is reported.
	pieces []string
}

func (g *generator) oneIn(n int) bool { return g.IntN(n) == 0 }

func tableFields(alias string) []field {
	fields := []field{{alias + "id", "int"}, {alias + "link", "int"}}
	for _, c := range columns {
		fields = append(fields, field{alias + c.name, c.kind})
	}
	return fields
}

var hole = regexp.MustCompile(`«[^»]*»`)

// expression returns an expression of a kind over the given fields.
func (g *generator) expression(k kind, fields []field, depth int) string {
	choices := total[k]
	if g.mayFail {
		choices = slices.Concat(choices, partial[k])
	}
	shared := pick(g.Rand, kinds)
	if slices.Contains(kinds, k) && (choices == nil || g.oneIn(6)) {
		if choices, shared = total[generic], k; g.mayFail {
			choices = slices.Concat(choices, partial[generic])
		}
	}
	if depth <= 0 || choices == nil {
		return g.leaf(k, fields)
	}
	sql := g.fill(pick(g.Rand, choices), shared, fields, depth-1)
	if g.mayFail {
		g.pieces = append(g.pieces, "SELECT id, "+sql+" FROM edges")
	}
	return sql
}

func (g *generator) fill(rule string, shared kind, fields []field, depth int) string {
	return hole.ReplaceAllStringFunc(rule, func(token string) string {
		k := kind(strings.Trim(token, "«!»"))
		switch {
		case strings.Contains(token, "¦"):
			return pick(g.Rand, strings.Split(strings.Trim(token, "«»"), "¦"))
		case k == "T":
			k = shared
		case k == "number":
			k = pick(g.Rand, []kind{"int", "numeric", "float"})
		}
		if strings.Contains(token, "!") {
			return g.leaf(k, fields)
		}
		return g.expression(k, fields, g.IntN(depth+1))
	})
}

func (g *generator) leaf(k kind, fields []field) string {
	matching := slices.DeleteFunc(slices.Clone(fields), func(f field) bool { return f.kind != k })
	if len(matching) > 0 && !g.oneIn(4) {
		return pick(g.Rand, matching).sql
	}
	specs := slices.DeleteFunc(slices.Clone(columns), func(c columnSpec) bool { return c.kind != k })
	if literals[k] != nil && (len(specs) == 0 || g.oneIn(2)) {
		return pick(g.Rand, literals[k])
	}
	c := pick(g.Rand, specs)
	value := orNull(g.Rand, quote(pick(g.Rand, c.values)))
	if g.mayFail && k == "text" && g.oneIn(2) {
		return value
	}
	return value + "::" + c.sqlType
}

// scalarQuery selects or filters by one expression, which may fail.
func (g *generator) scalarQuery() string {
	g.mayFail = true
	k := pick(g.Rand, []kind{"small", "int", "numeric", "numeric", "float", "bool", "bool", "text", "text", "text", "array", "json", "date", "time", "timestamp", "interval"})
	return "SELECT id, " + g.expression(k, tableFields(""), 1+g.IntN(3)) + " FROM edges"
}

// typingQuery applies an operator or function to arguments of any types, to try the choice of overloads and casts.
func (g *generator) typingQuery() string {
	argument := func(constants string) string {
		if g.oneIn(8) {
			return pick(g.Rand, list(constants))
		}
		return pick(g.Rand, columns).name
	}
	form := g.fill(pick(g.Rand, rules(`
		%[1]s «+¦-¦*¦/¦%%¦^¦||¦=¦<¦LIKE¦IS DISTINCT FROM» %[2]s
		%[1]s «+¦-¦*¦/¦=» %[2]s
		«coalesce¦nullif¦greatest¦mod¦power¦round¦left¦strpos¦age¦to_char»(%[1]s, %[2]s)
		«abs¦round¦ceil¦sqrt¦ln¦sign¦length¦lower¦md5¦isfinite¦sum¦avg¦min¦stddev¦bool_and¦array_agg¦- ¦NOT »(%[1]s)
		CASE WHEN b THEN %[1]s ELSE %[2]s END
		%[1]s IN (%[2]s, %[1]s)
		ARRAY[%[1]s, %[2]s]
		%[1]s FROM empty UNION SELECT %[2]s
		%[1]s::«int2¦int4¦int8¦float4¦float8¦numeric¦bool¦text¦char(2)¦date¦time¦timestamp¦timestamptz¦interval¦uuid¦oid»`)), "", nil, 0)
	// An untyped left side would reach the operators of types that we lack, such as jsonb - text.
	return "SELECT " + fmt.Sprintf(form, argument("1|1.5"), argument("NULL|$1|1|1.5")) + " FROM empty"
}
