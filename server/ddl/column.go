package ddl

import (
	"cmp"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/proto"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/planner/bind"
	"oagsrv/sql"
)

// declaredColumn is a column's definition, with what must be made once the column exists.
type declaredColumn struct {
	catalog.Column
	keys []declaredKey
	// counted is set for a serial or identity column, and options are those of its sequence.
	counted bool
	options []*pg.Node
}

var serialTypes = map[string]vector.OID{
	"smallserial": vector.Int2, "serial": vector.Int4, "bigserial": vector.Int8,
	"serial2": vector.Int2, "serial4": vector.Int4, "serial8": vector.Int8,
}

func (c *Change) column(node *pg.ColumnDef) (d declaredColumn, err error) {
	d.Name = node.Colname
	if node.TypeName == nil {
		return d, pgerr.Unsupported("a column with no type")
	}
	names := sql.Names(node.TypeName.Names)
	if serial, ok := serialTypes[names[len(names)-1]]; ok && node.TypeName.ArrayBounds == nil {
		d.Type, d.NotNull, d.counted = serial.Type(), true, true
	} else if err := setType(&d.Column, node); err != nil {
		return d, err
	}
	if d.RemoteName, err = remoteName(node); err != nil {
		return d, err
	}
	nullable := false
	for _, item := range node.Constraints {
		constraint := item.GetConstraint()
		nullable = nullable || constraint.Contype == pg.ConstrType_CONSTR_NULL
		if err := c.constrain(&d, constraint); err != nil {
			return d, err
		}
	}
	if nullable && d.NotNull {
		return d, pgerr.New(pgerr.SyntaxError, `conflicting NULL/NOT NULL declarations for column "%s"`, d.Name).
			At(int(node.Location))
	}
	return d, nil
}

// setType gives a column the type and the collation in a definition.
func setType(column *catalog.Column, node *pg.ColumnDef) (err error) {
	if column.Type, err = bind.TypeName(node.TypeName); err != nil {
		return err
	}
	if column.Collation = ""; node.CollClause != nil {
		column.Collation, err = bind.Collation(node.CollClause, column.Type)
	}
	return cmp.Or(err, checkStorable(*column))
}

func checkStorable(column catalog.Column) error {
	oid := column.Type.OID
	if oid == vector.Record || oid.Element() == vector.Record || oid == vector.Void || oid == vector.Unknown {
		return pgerr.New(pgerr.InvalidTableDefinition, `column "%s" has pseudo-type %s`, column.Name, oid)
	}
	return nil
}

func (c *Change) constrain(d *declaredColumn, constraint *pg.Constraint) (err error) {
	switch constraint.Contype {
	case pg.ConstrType_CONSTR_NOTNULL:
		d.NotNull = true
	case pg.ConstrType_CONSTR_DEFAULT, pg.ConstrType_CONSTR_IDENTITY:
		if d.counted || d.Default != "" {
			return pgerr.New(pgerr.SyntaxError, `multiple default values specified for column "%s"`, d.Name).
				At(int(constraint.Location))
		}
		if constraint.RawExpr != nil {
			d.Default, err = c.defaultText(constraint.RawExpr, d.Column)
		} else {
			d.Identity, d.NotNull, d.counted, d.options = constraint.GeneratedWhen, true, true, constraint.Options
		}
	case pg.ConstrType_CONSTR_GENERATED:
		return pgerr.Unsupported("a generated column").At(int(constraint.Location))
	case pg.ConstrType_CONSTR_NULL, pg.ConstrType_CONSTR_ATTR_DEFERRABLE, pg.ConstrType_CONSTR_ATTR_NOT_DEFERRABLE,
		pg.ConstrType_CONSTR_ATTR_DEFERRED, pg.ConstrType_CONSTR_ATTR_IMMEDIATE:
	default:
		d.keys = append(d.keys, declaredKey{constraint, d.Name})
	}
	return err
}

func (c *Change) defaultText(node *pg.Node, column catalog.Column) (string, error) {
	node = proto.CloneOf(node)
	for _, place := range relationNames(node) {
		oid, err := value.Parse(&c.Env.Context, vector.RegClass.Type(), stringIn(place))
		if err != nil {
			return "", err
		}
		pinned, err := sql.ParseExpression(catalog.RelationLiteral(uint32(oid.Int)))
		if err != nil {
			return "", err
		}
		place.Node = pinned.Node
	}
	return bind.Default(node, column.Name, column.Type, c.Context)
}

// relationNames returns the strings in an expression that name a relation, with their casts. A default holds the OIDs.
func relationNames(expression *pg.Node) (places []*pg.Node) {
	last := func(names []*pg.Node) string { return sql.Literal(names[len(names)-1]) }
	for node := range sql.All[*pg.Node](expression) {
		if call := node.GetFuncCall(); len(call.GetArgs()) > 0 &&
			slices.Contains([]string{"nextval", "currval", "setval"}, last(call.Funcname)) {
			places = append(places, call.Args[0])
		} else if cast := node.GetTypeCast(); cast != nil && cast.TypeName.ArrayBounds == nil &&
			last(cast.TypeName.Names) == "regclass" {
			places = append(places, node)
		}
	}
	return slices.DeleteFunc(places, func(place *pg.Node) bool { return stringIn(place) == "" })
}

// stringIn returns the text of a string constant that may be cast, or nothing.
func stringIn(node *pg.Node) string {
	return cmp.Or(node.GetTypeCast().GetArg(), node).GetAConst().GetSval().GetSval()
}

// addSequence gives a serial or identity column its sequence, and the default that calls it.
func (c *Change) addSequence(oid uint32, d declaredColumn) error {
	if sequenceLimits[d.Type.OID] == 0 {
		return errIdentityType
	}
	table := c.current().TableByOID(oid)
	q := catalog.Sequence{
		Schema: table.Schema, Name: c.chooseName(table, []string{d.Name}, "seq"), Owner: table.Owner,
		Type: d.Type.OID, Table: oid, Column: table.Columns[table.ColumnIndex(d.Name)].ID,
	}
	if o := findOption(d.options, "sequence_name"); o != nil {
		q.Name = rangeVar(sql.Names(o.Arg.GetList().Items)).Relname
	}
	created, err := c.createSequence(q, d.options)
	if err != nil {
		return err
	}
	return c.Txn.AlterColumn(oid, d.Name, func(column *catalog.Column) {
		column.Identity, column.Default = d.Identity, "nextval("+catalog.RelationLiteral(created.OID)+")"
	})
}

var errIdentityType = badSequence("identity column type must be smallint, integer, or bigint")

func findOption(options []*pg.Node, name string) *pg.DefElem {
	for _, item := range options {
		if o := item.GetDefElem(); o.Defname == name {
			return o
		}
	}
	return nil
}

// addColumn writes no rows, unless each needs a value of its own.
func (c *Change) addColumn(table *catalog.Table, node *pg.ColumnDef, ifNotExists bool) error {
	if table.ColumnIndex(node.Colname) >= 0 {
		return c.duplicate(ifNotExists,
			pgerr.New(pgerr.DuplicateColumn, `column "%s" of relation "%s" already exists`, node.Colname, table.Name))
	}
	d, err := c.column(node)
	if err != nil {
		return err
	}
	initial, err := bind.ColumnDefault(d.Column, c.Context)
	if err != nil {
		return err
	}
	if d.counted || expr.IsVolatile(initial) {
		err = c.addComputed(table, d)
	} else if backfill, bad := expr.Evaluate(initial, c.Env); bad != nil {
		return bad
	} else {
		err = c.Txn.AddColumn(table.OID, d.Column, backfill)
	}
	if err != nil {
		return err
	}
	return c.addKeys(table.OID, d.keys)
}

// addComputed adds a column of NULLs, and then rewrites the table with its default in it.
func (c *Change) addComputed(table *catalog.Table, d declaredColumn) error {
	empty := d.Column
	empty.NotNull = false
	err := c.Txn.AddColumn(table.OID, empty, vector.NullValue(d.Type))
	if err == nil && d.counted {
		err = c.addSequence(table.OID, d)
	}
	if err != nil {
		return err
	}
	column, _ := c.current().TableByOID(table.OID).Column(d.Name)
	column.NotNull = d.NotNull
	using, err := sql.ParseExpression(column.Default)
	if err != nil {
		return err
	}
	return c.Rewrite(table.OID, column, using)
}

// alterColumn runs the actions that start with ALTER COLUMN.
func (c *Change) alterColumn(table *catalog.Table, action *pg.AlterTableCmd) error {
	column, err := table.Column(action.Name)
	if err != nil {
		return err
	}
	refuse := func(code pgerr.Code, words string) error {
		return pgerr.New(code, `column "%s" of relation "%s" %s`, column.Name, table.Name, words)
	}
	set := func(change func(*catalog.Column)) error { return c.Txn.AlterColumn(table.OID, column.Name, change) }
	switch kind, identity := action.Subtype, column.Identity != ""; {
	case identity && (kind == pg.AlterTableType_AT_ColumnDefault || kind == pg.AlterTableType_AT_DropNotNull):
		return refuse(pgerr.SyntaxError, "is an identity column")
	case !identity && (kind == pg.AlterTableType_AT_SetIdentity || kind == pg.AlterTableType_AT_DropIdentity):
		return c.skipIf(action.MissingOk, refuse(pgerr.ObjectNotInPrerequisiteState, "is not an identity column"))
	case kind == pg.AlterTableType_AT_AddIdentity && (column.Default != "" || !column.NotNull):
		return refuse(pgerr.ObjectNotInPrerequisiteState, "must be NOT NULL and have no default to become an identity")
	}
	switch action.Subtype {
	case pg.AlterTableType_AT_ColumnDefault:
		var text string
		if action.Def != nil {
			if text, err = c.defaultText(action.Def, column); err != nil {
				return err
			}
		}
		return set(func(column *catalog.Column) { column.Default = text })
	case pg.AlterTableType_AT_SetNotNull, pg.AlterTableType_AT_DropNotNull:
		return set(func(column *catalog.Column) { column.NotNull = action.Subtype == pg.AlterTableType_AT_SetNotNull })
	case pg.AlterTableType_AT_AlterColumnType:
		return c.changeType(table, column, action.Def.GetColumnDef())
	case pg.AlterTableType_AT_AddIdentity:
		constraint := action.Def.GetConstraint()
		column.Identity = constraint.GeneratedWhen
		return c.addSequence(table.OID, declaredColumn{Column: column, options: constraint.Options})
	case pg.AlterTableType_AT_SetIdentity:
		options := action.Def.GetList().Items
		if o := findOption(options, "generated"); o != nil {
			err = set(func(column *catalog.Column) { column.Identity = string(o.Arg.GetInteger().Ival) })
		}
		return cmp.Or(err, c.alterSequence(c.current().SequenceByOID(column.DefaultUses()[0]), options))
	case pg.AlterTableType_AT_DropIdentity:
		if err = set(func(column *catalog.Column) { column.Identity, column.Default = "", "" }); err == nil {
			_, err = c.Txn.Drop(column.DefaultUses(), false)
		}
	}
	return err
}

func (c *Change) changeType(table *catalog.Table, column catalog.Column, node *pg.ColumnDef) error {
	if err := setType(&column, node); err != nil {
		return err
	}
	if column.Identity != "" {
		if sequenceLimits[column.Type.OID] == 0 {
			return errIdentityType
		}
		q := *c.current().SequenceByOID(column.DefaultUses()[0])
		retype(&q, column.Type.OID)
		if err := cmp.Or(checkSequence(&q), c.redefineSequence(q)); err != nil {
			return err
		}
	}
	if _, err := bind.ColumnDefault(column, c.Context); err != nil {
		return pgerr.New(pgerr.DatatypeMismatch,
			`default for column "%s" cannot be cast automatically to type %s`, column.Name, column.Type.OID)
	}
	return c.Rewrite(table.OID, column, node.RawDefault)
}
