// Package viewtext shows a view's query as it would have to be written today.
//
// A view keeps the text that it was made with, and the catalog finds what that text meant then. Since then its tables
// may have been renamed, moved or widened, and the search path may differ. So after t became marts.u and its column a
// became b, "SELECT a FROM t" is shown as
//
//	SELECT a FROM (SELECT b AS a FROM marts.u) AS t
package viewtext

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/sql"
)

// Current returns the query of a view or a materialized view. A name is qualified unless the search path finds it.
func Current(snapshot *catalog.Snapshot, view *catalog.View) string {
	statement, err := sql.ParseView(view.SQL, view.Online)
	if err != nil {
		return view.SQL
	}
	var text strings.Builder
	done := 0
	for _, m := range sql.Mentions(statement.Node, view.SQL) {
		d := view.Dependency(m.Schemaname, m.Relname)
		if d == nil {
			continue
		}
		r := snapshot.Relation(d.OID)
		name := nameOf(snapshot, r)
		list, changed := recordedColumns(r, d)
		if changed {
			name = "(SELECT " + list + " FROM " + name + ")"
		}
		if m.Alias == nil && (changed || r.Name != d.Name) {
			name += " AS " + expr.QuoteIdentifier(d.Name)
		}
		text.WriteString(view.SQL[done:m.Location] + name)
		done = m.End
	}
	text.WriteString(view.SQL[done:])
	if list := columnList(snapshot, view, statement.Node.GetSelectStmt()); list != "" {
		return "SELECT * FROM (" + text.String() + ") AS named (" + list + ")"
	}
	return text.String()
}

// columnList returns the names of a view's columns, unless its query gives them those names itself.
func columnList(snapshot *catalog.Snapshot, view *catalog.View, selection *pg.SelectStmt) string {
	columns, selected := view.Columns, view.Selected
	for _, t := range snapshot.Tables() {
		if t.Query == view {
			columns = t.Columns
		}
	}
	if selected == nil && !view.Online {
		selected = evidentNames(selection)
	}
	names, renamed := make([]string, len(columns)), false
	for i, c := range columns {
		names[i] = expr.QuoteIdentifier(c.Name)
		renamed = renamed || i < len(selected) && selected[i] != "" && selected[i] != c.Name
	}
	if !renamed {
		return ""
	}
	return strings.Join(names, ", ")
}

// evidentNames returns the names of a query's columns before any *, with "" where the syntax alone does not tell.
func evidentNames(selection *pg.SelectStmt) (names []string) {
	for selection.Larg != nil {
		selection = selection.Larg
	}
	for _, item := range selection.TargetList {
		target := item.GetResTarget()
		name := target.Name
		parts := slices.Concat(target.Val.GetColumnRef().GetFields(), target.Val.GetFuncCall().GetFuncname())
		if len(parts) > 0 && name == "" {
			if name = sql.Literal(parts[len(parts)-1]); name == "" {
				break
			}
		}
		names = append(names, name)
	}
	return names
}

func nameOf(snapshot *catalog.Snapshot, r *catalog.Relation) string {
	name := expr.QuoteIdentifier(r.Name)
	if found := snapshot.Find("", r.Name); found != nil && found.OID == r.OID && !snapshot.PathIsFallback() {
		return name
	}
	return expr.QuoteIdentifier(r.Schema.Name) + "." + name
}

// recordedColumns returns a select list of a relation's columns as d knows them, and whether the view needs it.
func recordedColumns(r *catalog.Relation, d *catalog.Dependency) (list string, changed bool) {
	var items []string
	for _, c := range r.Columns() {
		item := expr.QuoteIdentifier(c.Name)
		old, known := d.ColumnNames[c.ID]
		if changed = changed || old != c.Name; known && old != c.Name {
			item += " AS " + expr.QuoteIdentifier(old)
		}
		if known {
			items = append(items, item)
		}
	}
	return strings.Join(items, ", "), changed
}
