package ddl

import (
	"cmp"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/sql"
)

// TempSchema returns the name of a session's temporary schema.
func TempSchema(pid uint32) string { return catalog.TempAlias + "_" + strconv.Itoa(int(pid)) }

func (c *Change) schema(name string) (*catalog.Schema, error) {
	if schema := c.current().Schema(name); schema != nil {
		return schema, nil
	}
	if name == "pg_catalog" || name == "information_schema" {
		return nil, isSystem(name)
	}
	return nil, pgerr.New(pgerr.InvalidSchemaName, `schema "%s" does not exist`, name)
}

func isSystem(name string) error {
	return pgerr.New(pgerr.InsufficientPrivilege, `permission denied: "%s" is a system catalog`, name)
}

// schemaWith returns a schema on which the user has the wanted rights.
func (c *Change) schemaWith(name string, wanted catalog.Privileges) (*catalog.Schema, error) {
	schema, err := c.schema(name)
	if err != nil {
		return nil, err
	}
	if schema.Temporary() && wanted == catalog.Own {
		return nil, pgerr.Unsupported("changing a temporary schema")
	}
	return schema, c.current().CheckSchema(schema, wanted)
}

// schemaFor returns the schema that a new relation goes in. The temporary one is made when it is first needed.
func (c *Change) schemaFor(name *pg.RangeVar) (*catalog.Schema, error) {
	snapshot, in, own := c.current(), name.Schemaname, TempSchema(uint32(c.Env.PID))
	switch temporary := name.Relpersistence == "t"; {
	case in == catalog.TempAlias || in == own || in == "" && (temporary || snapshot.CreatesTemporary()):
		if schema := snapshot.TempSchema(); schema != nil {
			return schema, nil
		}
		return c.Txn.CreateSchema(catalog.Schema{Name: own, Owner: c.Env.User})
	case temporary:
		return nil, pgerr.New(pgerr.InvalidTableDefinition, "cannot create temporary relation in non-temporary schema").
			At(int(name.Location))
	case in == "" && snapshot.Path() == nil:
		return nil, pgerr.New(pgerr.InvalidSchemaName, "no schema has been selected to create in").At(int(name.Location))
	case in == "":
		in = snapshot.Path()[0].Name
	}
	schema, err := c.schemaWith(in, catalog.Create)
	if err != nil {
		return nil, pgerr.From(err).At(int(name.Location))
	}
	return schema, nil
}

func checkSchemaName(name string) error {
	switch {
	case strings.HasPrefix(name, "pg_"):
		return pgerr.New(pgerr.ReservedName, `unacceptable schema name "%s"`, name).
			WithDetail(`The prefix "pg_" is reserved for system schemas.`)
	case name == "information_schema":
		return pgerr.New(pgerr.DuplicateSchema, `schema "%s" already exists`, name)
	}
	return nil
}

// CreateSchema runs CREATE SCHEMA.
func (c *Change) CreateSchema(node *pg.CreateSchemaStmt) (tag string, err error) {
	tag = "CREATE SCHEMA"
	if node.SchemaElts != nil {
		return "", pgerr.Unsupported("CREATE SCHEMA with statements inside it")
	}
	schema := catalog.Schema{Owner: c.Env.User}
	if node.Authrole != nil {
		if schema.Owner, err = c.newOwner(node.Authrole); err != nil {
			return "", err
		}
	}
	if schema.Name = cmp.Or(node.Schemaname, schema.Owner); c.Snapshot.Schema(schema.Name) != nil {
		return tag, c.duplicate(node.IfNotExists,
			pgerr.New(pgerr.DuplicateSchema, `schema "%s" already exists`, schema.Name))
	}
	if err := cmp.Or(c.RequireWriter(), checkSchemaName(schema.Name)); err != nil {
		return "", err
	}
	_, err = c.Txn.CreateSchema(schema)
	return tag, err
}

func (c *Change) alterSchema(name string, change func(*catalog.Schema)) error {
	schema, err := c.schemaWith(name, catalog.Own)
	if err != nil {
		return err
	}
	return c.Txn.AlterSchema(schema.OID, change)
}

// AlterOwner runs ALTER SCHEMA or SERVER ... OWNER TO.
func (c *Change) AlterOwner(node *pg.AlterOwnerStmt) (string, error) {
	isServer := node.ObjectType == pg.ObjectType_OBJECT_FOREIGN_SERVER
	if isServer && !c.Administrator {
		return "", pgerr.New(pgerr.InsufficientPrivilege, "permission denied: only an administrator can change a server")
	} else if !isServer && node.ObjectType != pg.ObjectType_OBJECT_SCHEMA {
		return "", pgerr.Unsupported("%s ... OWNER TO", alterTag(node.ObjectType))
	}
	owner, err := c.newOwner(node.Newowner)
	if err != nil {
		return "", err
	}
	if isServer {
		return "ALTER SERVER", c.alterServer(sql.Literal(node.Object), func(s *catalog.Server) error {
			s.Owner = owner
			return nil
		})
	}
	return "ALTER SCHEMA", c.alterSchema(sql.Literal(node.Object), func(s *catalog.Schema) { s.Owner = owner })
}

// SetSchema runs ALTER ... SET SCHEMA.
func (c *Change) SetSchema(node *pg.AlterObjectSchemaStmt) (string, error) {
	tag := alterTag(node.ObjectType)
	if !isRelation(node.ObjectType) {
		return "", pgerr.Unsupported("%s ... SET SCHEMA", tag)
	}
	r, err := c.findToAlter(node.Relation, node.ObjectType, node.MissingOk)
	switch {
	case r == nil:
		return tag, err
	case r.Schema.Temporary() || strings.HasPrefix(node.Newschema, catalog.TempAlias):
		return "", pgerr.New(pgerr.FeatureNotSupported, "cannot move objects into or out of temporary schemas")
	case r.Index != nil:
		return "", pgerr.New(pgerr.WrongObjectType, `cannot change schema of index "%s"`, r.Name)
	case r.Sequence != nil && r.Sequence.Table != 0:
		return "", pgerr.New(pgerr.FeatureNotSupported, "cannot move an owned sequence into another schema")
	}
	schema, err := c.schemaWith(node.Newschema, catalog.Create)
	if err != nil {
		return "", err
	}
	return tag, c.relabelWithSequences(r, func(l labels) { *l.schema = schema.OID })
}

func (c *Change) schemaToDrop(node *pg.DropStmt, object *pg.Node) (uint32, error) {
	schema, err := c.schemaWith(sql.Literal(object), catalog.Own)
	if err != nil {
		return 0, c.skipIf(node.MissingOk && pgerr.From(err).Code == pgerr.InvalidSchemaName, err)
	}
	return schema.OID, nil
}
