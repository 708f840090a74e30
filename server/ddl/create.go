package ddl

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/bind"
	"oagsrv/sql"
)

// CreateTable runs CREATE TABLE.
func (c *Change) CreateTable(node *pg.CreateStmt) (string, error) {
	const tag = "CREATE TABLE"
	switch {
	case node.Partspec != nil || node.Partbound != nil:
		return "", pgerr.Unsupported("partitioning").WithHint("Leave it out: every table is sliced.")
	case len(node.InhRelations) > 0 || node.OfTypename != nil:
		return "", pgerr.Unsupported("INHERITS or OF")
	}
	if vacant, err := c.Vacant(node.Relation, node.IfNotExists); !vacant {
		return tag, err
	}
	sliceBy, err := sliceOption(node.Options)
	if err != nil {
		return "", err
	}
	definition := catalog.Table{Name: node.Relation.Relname, Owner: c.Env.User, SliceBy: sliceBy}
	var keys []declaredKey
	for _, element := range node.TableElts {
		columns, more, err := c.tableElement(element)
		if err != nil {
			return "", err
		}
		definition.Columns, keys = append(definition.Columns, columns...), append(keys, more...)
	}
	table, err := c.Txn.CreateTable(definition)
	if err != nil {
		return "", err
	}
	return tag, c.addKeys(table.OID, keys)
}

func (c *Change) tableElement(element *pg.Node) ([]catalog.Column, []declaredKey, error) {
	if constraint := element.GetConstraint(); constraint != nil {
		return nil, []declaredKey{{Constraint: constraint}}, nil
	}
	if like := element.GetTableLikeClause(); like != nil {
		columns, err := c.like(like)
		return columns, nil, err
	}
	column, keys, err := c.column(element.GetColumnDef())
	return []catalog.Column{column}, keys, err
}

func (c *Change) like(node *pg.TableLikeClause) ([]catalog.Column, error) {
	// The bits of INCLUDING COMMENTS and INCLUDING DEFAULTS.
	const comments, defaults = 1 << 0, 1 << 3
	r, err := c.find(node.Relation, "relation", false)
	if err != nil {
		return nil, err
	}
	var columns []catalog.Column
	for _, source := range r.columns() {
		column := catalog.Column{Name: source.Name, Type: source.Type, NotNull: source.NotNull}
		if node.Options&comments != 0 {
			column.Comment = source.Comment
		}
		if node.Options&defaults != 0 {
			column.Default = source.Default
		}
		columns = append(columns, column)
	}
	return columns, nil
}

func (r *relation) columns() []catalog.Column {
	if r.view != nil {
		return r.view.Columns
	}
	return r.table.Columns
}

// column reads a column's definition, and the keys that are declared in it.
func (c *Change) column(node *pg.ColumnDef) (column catalog.Column, keys []declaredKey, err error) {
	column.Name = node.Colname
	if node.TypeName == nil {
		return column, nil, pgerr.Unsupported("a column with no type")
	}
	if names := sql.Names(node.TypeName.Names); len(names) == 1 && strings.Contains(names[0], "serial") {
		return column, nil, pgerr.Unsupported("the type %s", names[0]).WithHint("Use integer or bigint, and supply the values.").At(int(node.TypeName.Location))
	}
	if column.Type, err = bind.TypeName(node.TypeName); err != nil {
		return column, nil, err
	}
	if err := checkStorable(column); err != nil {
		return column, nil, err
	}
	if column.RemoteName, err = remoteName(node); err != nil {
		return column, nil, err
	}
	nullable := false
	for _, item := range node.Constraints {
		switch constraint := item.GetConstraint(); constraint.Contype {
		case pg.ConstrType_CONSTR_NULL:
			nullable = true
		case pg.ConstrType_CONSTR_NOTNULL:
			column.NotNull = true
		case pg.ConstrType_CONSTR_DEFAULT:
			if column.Default, err = bind.Default(constraint.RawExpr, column.Name, column.Type, c.Context); err != nil {
				return column, nil, err
			}
		case pg.ConstrType_CONSTR_IDENTITY, pg.ConstrType_CONSTR_GENERATED:
			return column, nil, pgerr.Unsupported("a generated column").At(int(constraint.Location))
		case pg.ConstrType_CONSTR_ATTR_DEFERRABLE, pg.ConstrType_CONSTR_ATTR_NOT_DEFERRABLE,
			pg.ConstrType_CONSTR_ATTR_DEFERRED, pg.ConstrType_CONSTR_ATTR_IMMEDIATE:
		default:
			keys = append(keys, declaredKey{constraint, column.Name})
		}
	}
	if nullable && column.NotNull {
		return column, nil, pgerr.New(pgerr.SyntaxError, `conflicting NULL/NOT NULL declarations for column "%s"`, column.Name).At(int(node.Location))
	}
	return column, keys, nil
}

func checkStorable(column catalog.Column) error {
	oid := column.Type.OID
	if oid == vector.Record || oid.Element() == vector.Record || oid == vector.Void || oid == vector.Unknown {
		return pgerr.New(pgerr.InvalidTableDefinition, `column "%s" has pseudo-type %s`, column.Name, oid)
	}
	return nil
}

func sliceOption(options []*pg.Node) (column string, err error) {
	for _, item := range options {
		switch option := item.GetDefElem(); {
		case option.Defname != "slice_by":
			return "", pgerr.New(pgerr.InvalidParameterValue, `unrecognized parameter "%s"`, option.Defname).WithHint("The only parameter of a table is slice_by.")
		case column != "":
			return "", pgerr.New(pgerr.InvalidParameterValue, `parameter "slice_by" specified more than once`)
		case sql.Literal(option.Arg) == "":
			return "", pgerr.New(pgerr.InvalidParameterValue, "slice_by needs the name of a column")
		default:
			column = sql.Literal(option.Arg)
		}
	}
	return column, nil
}

// CreateTableFor creates the empty table of a CREATE TABLE AS.
func (c *Change) CreateTableFor(into *pg.IntoClause, query *bind.Bound) (*catalog.Table, error) {
	sliceBy, err := sliceOption(into.Options)
	if err != nil {
		return nil, err
	}
	if len(into.ColNames) > len(query.Names) {
		return nil, pgerr.New(pgerr.SyntaxError, "too many column names were specified")
	}
	columns, err := queryColumns(query, into.ColNames)
	if err != nil {
		return nil, err
	}
	return c.Txn.CreateTable(catalog.Table{Name: into.Rel.Relname, Owner: c.Env.User, SliceBy: sliceBy, Columns: columns})
}

// queryColumns returns a query's columns, the first of them under the given names.
func queryColumns(query *bind.Bound, names []*pg.Node) ([]catalog.Column, error) {
	columns := make([]catalog.Column, len(query.Names))
	for i, column := range query.Root.Columns() {
		if columns[i] = (catalog.Column{Name: query.Names[i], Type: column.Result}); i < len(names) {
			columns[i].Name = sql.Literal(names[i])
		}
		if err := checkStorable(columns[i]); err != nil {
			return nil, err
		}
	}
	return columns, nil
}

// CreateView creates a view of a bound query. v has the text, and what makes a view an online one.
func (c *Change) CreateView(node *pg.ViewStmt, query *bind.Bound, v catalog.View) (view *catalog.View, err error) {
	if err := checkNewName(node.View); err != nil {
		return nil, err
	}
	switch {
	case len(node.Options) > 0:
		return nil, pgerr.Unsupported("the view option %s", node.Options[0].GetDefElem().Defname)
	case len(node.Aliases) > len(query.Names):
		return nil, pgerr.New(pgerr.SyntaxError, "CREATE VIEW specifies more column names than columns")
	case len(node.Aliases) > 0 && v.Online:
		return nil, pgerr.Unsupported("a list of column names on an online view").WithHint("Name the columns with AS.")
	case node.Replace && c.Snapshot.Table(node.View.Relname) != nil:
		return nil, pgerr.New(pgerr.WrongObjectType, `"%s" is not a view`, node.View.Relname)
	}
	v.Name, v.Owner, v.Depends = node.View.Relname, c.Env.User, query.Depends
	if v.Columns, err = queryColumns(query, node.Aliases); err != nil {
		return nil, err
	}
	return c.Txn.CreateView(v, node.Replace)
}
