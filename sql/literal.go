package sql

import (
	"regexp"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// Literal returns the text of the word, string or number that is the value of a SET or of an option.
// It is empty for any other node, and for nil.
func Literal(node *pg.Node) string {
	constant := node.GetAConst()
	switch {
	case node.GetInteger() != nil || constant.GetIval() != nil:
		return strconv.Itoa(int(node.GetInteger().GetIval() + constant.GetIval().GetIval()))
	case node.GetBoolean() != nil || constant.GetBoolval() != nil:
		return strconv.FormatBool(node.GetBoolean().GetBoolval() || constant.GetBoolval().GetBoolval())
	case node.GetTypeName() != nil:
		// The grammar takes the bare word in WITH (name = word) for a type.
		names := Names(node.GetTypeName().Names)
		return names[len(names)-1]
	}
	return node.GetString_().GetSval() + node.GetFloat().GetFval() +
		constant.GetSval().GetSval() + constant.GetFval().GetFval()
}

// Identifiers reads a list of names with commas between, such as a search path. Those not in quotes are folded.
func Identifiers(list string) (names []string) {
	for _, name := range identifier.FindAllString(list, -1) {
		if quoted, ok := strings.CutPrefix(name, `"`); ok {
			names = append(names, strings.ReplaceAll(strings.TrimSuffix(quoted, `"`), `""`, `"`))
		} else {
			names = append(names, strings.ToLower(name))
		}
	}
	return names
}

var identifier = regexp.MustCompile(`"(?:[^"]|"")*"|[^\s,"]+`)
