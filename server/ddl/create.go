package ddl

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/bind"
	"oagsrv/sql"
)

// CreateTable runs CREATE TABLE.
func (c *Change) CreateTable(node *pg.CreateStmt) (string, error) {
	_, err := c.createTable(node)
	return "CREATE TABLE", err
}

// createTable returns nil for a table that IF NOT EXISTS skips.
func (c *Change) createTable(node *pg.CreateStmt) (*catalog.Table, error) {
	switch {
	case node.Partspec != nil || node.Partbound != nil:
		return nil, pgerr.Unsupported("partitioning").WithHint("Leave it out: every table is sliced.")
	case len(node.InhRelations) > 0 || node.OfTypename != nil:
		return nil, pgerr.Unsupported("INHERITS or OF")
	}
	if vacant, err := c.Vacant(node.Relation, node.IfNotExists); !vacant {
		return nil, err
	}
	var (
		definition catalog.Table
		counted    []declaredColumn
		keys       []declaredKey
	)
	for _, element := range node.TableElts {
		if constraint := element.GetConstraint(); constraint != nil {
			keys = append(keys, declaredKey{Constraint: constraint})
			continue
		}
		columns, err := c.columnsOf(element)
		if err != nil {
			return nil, err
		}
		for _, d := range columns {
			if definition.Columns, keys = append(definition.Columns, d.Column), append(keys, d.keys...); d.counted {
				counted = append(counted, d)
			}
		}
	}
	table, err := c.create(definition, node.Relation, node.Options, node.Oncommit)
	for i := 0; i < len(counted) && err == nil; i++ {
		err = c.addSequence(table.OID, counted[i])
	}
	if err != nil {
		return nil, err
	}
	return table, c.addKeys(table.OID, keys)
}

// newTable returns a definition with the names and rights of a new table.
func (c *Change) newTable(name *pg.RangeVar) (catalog.Table, error) {
	schema, err := c.schemaFor(name)
	if err != nil {
		return catalog.Table{}, err
	}
	grants := c.defaultGrants(schema.OID, catalog.TableKind)
	return catalog.Table{Schema: schema.OID, Name: name.Relname, Owner: c.Env.User, Grants: grants}, nil
}

var commitActions = map[pg.OnCommitAction]catalog.OnCommit{
	pg.OnCommitAction_ONCOMMIT_PRESERVE_ROWS: "",
	pg.OnCommitAction_ONCOMMIT_DELETE_ROWS:   catalog.DeleteRows,
	pg.OnCommitAction_ONCOMMIT_DROP:          catalog.DropTable,
}

// create creates a table with the Columns and the Query of contents.
func (c *Change) create(
	contents catalog.Table, name *pg.RangeVar, options []*pg.Node, onCommit pg.OnCommitAction,
) (*catalog.Table, error) {
	t, err := c.newTable(name)
	if err != nil {
		return nil, err
	}
	parameters, err := tableParameters(options)
	if err != nil {
		return nil, err
	}
	action, given := commitActions[onCommit]
	switch temporary := c.current().SchemaByOID(t.Schema).Temporary(); {
	case given && !temporary:
		return nil, pgerr.New(pgerr.InvalidTableDefinition, "ON COMMIT can only be used on temporary tables")
	case temporary && contents.Query != nil:
		return nil, pgerr.Unsupported("a temporary materialized view")
	}
	t.Columns, t.Query, t.Unpopulated = contents.Columns, contents.Query, contents.Unpopulated
	t.SliceBy, t.OnCommit = parameters["slice_by"], action
	table, err := c.Txn.CreateTable(t)
	if err != nil || parameters["server"] == "" {
		return table, err
	}
	return c.placeOn(parameters["server"], table)
}

// onlyTunes reports whether a parameter is one of PostgreSQL's that changes no answer. Dumps have them.
func onlyTunes(o *pg.DefElem) bool {
	return o.Defname == "fillfactor" || strings.HasPrefix(o.Defname, "autovacuum_") ||
		o.Defname == "oids" && sql.Literal(o.Arg) == "false"
}

// tableParameters reads a WITH (...).
func tableParameters(options []*pg.Node) (map[string]string, error) {
	parameters := map[string]string{}
	for _, item := range options {
		name, text := item.GetDefElem().Defname, sql.Literal(item.GetDefElem().Arg)
		switch {
		case onlyTunes(item.GetDefElem()):
		case name != "slice_by" && name != "server":
			return nil, pgerr.New(pgerr.InvalidParameterValue, `unrecognized parameter "%s"`, name).
				WithHint("The parameters of a table are slice_by and server.")
		case parameters[name] != "":
			return nil, pgerr.New(pgerr.InvalidParameterValue, `parameter "%s" specified more than once`, name)
		case text == "":
			return nil, pgerr.New(pgerr.InvalidParameterValue, `parameter "%s" needs a name`, name)
		default:
			parameters[name] = text
		}
	}
	return parameters, nil
}

// columnsOf reads a column's definition or a LIKE.
func (c *Change) columnsOf(element *pg.Node) (columns []declaredColumn, err error) {
	// The bits of INCLUDING COMMENTS, DEFAULTS and IDENTITY.
	const comments, defaults, identity = 1 << 0, 1 << 3, 1 << 5
	like := element.GetTableLikeClause()
	if like == nil {
		d, err := c.column(element.GetColumnDef())
		return []declaredColumn{d}, err
	}
	r, err := c.Relation(like.Relation, catalog.Select,
		catalog.TableKind, catalog.ForeignKind, catalog.MaterializedKind, catalog.ViewKind)
	if err != nil {
		return nil, err
	}
	for _, from := range r.Columns() {
		d := declaredColumn{Column: catalog.Column{
			Name: from.Name, Type: from.Type, Collation: from.Collation, NotNull: from.NotNull,
		}}
		if like.Options&comments != 0 {
			d.Comment = from.Comment
		}
		if like.Options&defaults != 0 && from.Identity == "" {
			d.Default = from.Default
		}
		if like.Options&identity != 0 && from.Identity != "" {
			d.Identity, d.counted = from.Identity, true
		}
		columns = append(columns, d)
	}
	return columns, nil
}

// CreateTableFor creates the empty table of a CREATE TABLE AS or, with its text, of a CREATE MATERIALIZED VIEW.
func (c *Change) CreateTableFor(into *pg.IntoClause, bound *bind.Bound, text string) (_ *catalog.Table, err error) {
	if len(into.ColNames) > len(bound.Names) {
		return nil, pgerr.New(pgerr.SyntaxError, "too many column names were specified")
	}
	var contents catalog.Table
	if contents.Columns, err = queryColumns(bound, into.ColNames); err != nil {
		return nil, err
	}
	if text != "" {
		if c.readsTemporary(bound) {
			return nil, pgerr.New(pgerr.FeatureNotSupported, "materialized views must not use temporary tables or views")
		}
		contents.Query = &catalog.View{SQL: text, Selected: bound.Names, Depends: bound.Depends}
		contents.Unpopulated = into.SkipData
	}
	return c.create(contents, into.Rel, into.Options, into.OnCommit)
}

// queryColumns returns a query's columns, the first of them under the given names.
func queryColumns(bound *bind.Bound, names []*pg.Node) ([]catalog.Column, error) {
	columns := make([]catalog.Column, len(bound.Names))
	for i, column := range bound.Root.Columns() {
		if columns[i] = (catalog.Column{Name: bound.Names[i], Type: column.Result}); i < len(names) {
			columns[i].Name = sql.Literal(names[i])
		}
		if i < len(bound.Collations) {
			columns[i].Collation = bound.Collations[i]
		}
		if err := checkStorable(columns[i]); err != nil {
			return nil, err
		}
	}
	return columns, nil
}
