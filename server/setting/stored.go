package setting

import (
	"maps"
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
	"oagsrv/sql"
)

// Stored returns the defaults under the settings of a role or an online view.
func Stored(stored map[string]string) (v *Values, err error) {
	v = Defaults()
	for _, name := range slices.Sorted(maps.Keys(stored)) {
		if v, err = v.With(name, stored[name]); err != nil {
			return nil, err
		}
	}
	return v, nil
}

// ForView returns the settings that an online view keeps: those that shape its answer, where they are not the defaults.
func (v *Values) ForView() map[string]string {
	kept, defaults := make(map[string]string), Defaults()
	names := []string{"timezone", "datestyle"}
	for _, d := range option.Definitions {
		if d.Name != "emit" && d.Name != "live" && d.Name != "auto" {
			names = append(names, option.Prefix+d.Name)
		}
	}
	for _, name := range names {
		if text := v.Get(name); text != defaults.Get(name) {
			kept[name] = text
		}
	}
	return kept
}

// Text joins the values of a SET into the setting's text.
func Text(node *pg.VariableSetStmt) (string, error) {
	name := strings.ToLower(node.Name)
	if len(node.Args) > 1 && name != "search_path" && name != "datestyle" {
		return "", pgerr.New(pgerr.InvalidParameterValue, "SET %s takes only one argument", node.Name)
	}
	words := make([]string, len(node.Args))
	for i, argument := range node.Args {
		if argument.GetTypeCast() != nil {
			return "", pgerr.Unsupported("SET TIME ZONE INTERVAL").WithHint("Give the offset as a number of hours.")
		}
		if words[i] = sql.Literal(argument); name == "search_path" {
			words[i] = quoted(words[i])
		}
	}
	return strings.Join(words, ", "), nil
}

func quoted(name string) string {
	if name != "" && strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789_") == "" && name[0] > '9' {
		return name
	}
	return `"` + strings.ReplaceAll(name, `"`, `""`) + `"`
}
