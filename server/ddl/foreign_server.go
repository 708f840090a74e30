package ddl

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/source/clickhouse"
	"oagsrv/source/foreign"
	"oagsrv/source/postgres"
	"oagsrv/sql"
)

func init() { droppable[pg.ObjectType_OBJECT_FOREIGN_SERVER] = (*Change).serverToDrop }

// wrappers has each foreign-data wrapper by its name. They are always there.
var wrappers = map[string]*foreign.Wrapper{
	postgres.Wrapper.Name: postgres.Wrapper, clickhouse.Wrapper.Name: clickhouse.Wrapper,
}

func wrapperOf(s *catalog.Server) *foreign.Wrapper {
	return cmp.Or(wrappers[s.Wrapper], postgres.Wrapper)
}

// CreateExtension accepts the first line of every postgres_fdw script.
func (c *Change) CreateExtension(node *pg.CreateExtensionStmt) (string, error) {
	if wrappers[node.Extname] == nil {
		return "", pgerr.Unsupported("the extension %s", node.Extname)
	}
	return "CREATE EXTENSION", nil
}

// withOptions returns the options that result from an OPTIONS clause.
func withOptions(old map[string]string, clause []*pg.Node, rules foreign.Rules) (map[string]string, error) {
	options := map[string]string{}
	maps.Copy(options, old)
	for _, item := range clause {
		option := item.GetDefElem()
		name, text := option.Defname, sql.Literal(option.Arg)
		_, present := options[name]
		drops := option.Defaction == pg.DefElemAction_DEFELEM_DROP
		switch changes := drops || option.Defaction == pg.DefElemAction_DEFELEM_SET; {
		case changes && !present:
			return nil, pgerr.New(pgerr.UndefinedObject, `option "%s" not found`, name)
		case !changes && present:
			return nil, pgerr.New(pgerr.DuplicateObject, `option "%s" provided more than once`, name)
		case drops:
			delete(options, name)
			continue
		}
		if err := rules.Check(name, text); err != nil {
			return nil, err
		}
		options[name] = text
	}
	return options, nil
}

func (c *Change) server(name string) (*catalog.Server, error) {
	if server := c.Snapshot.Server(name); server != nil {
		return server, nil
	}
	return nil, pgerr.New(pgerr.UndefinedObject, `server "%s" does not exist`, name)
}

// skipIf turns an error into a notice, for IF EXISTS and IF NOT EXISTS.
func (c *Change) skipIf(skip bool, err error) error {
	if !skip || err == nil {
		return err
	}
	c.notice("%v, skipping", err)
	return nil
}

// CreateServer runs CREATE SERVER.
func (c *Change) CreateServer(node *pg.CreateForeignServerStmt) (string, error) {
	const tag = "CREATE SERVER"
	if c.Snapshot.Server(node.Servername) != nil {
		exists := pgerr.New(pgerr.DuplicateObject, `server "%s" already exists`, node.Servername)
		return tag, c.skipIf(node.IfNotExists, exists)
	}
	if wrappers[node.Fdwname] == nil {
		return "", pgerr.New(pgerr.UndefinedObject, `foreign-data wrapper "%s" does not exist`, node.Fdwname).
			WithHint("There are %s.", strings.Join(slices.Sorted(maps.Keys(wrappers)), " and "))
	}
	options, err := withOptions(nil, node.Options, wrappers[node.Fdwname].Server)
	if err != nil {
		return "", err
	}
	server := catalog.Server{Name: node.Servername, Owner: c.Env.User, Options: options}
	if wrappers[node.Fdwname] == clickhouse.Wrapper {
		server.Wrapper, server.Prefix = node.Fdwname, clickhouse.NewPrefix()
	}
	return tag, c.Txn.CreateServer(server)
}

func (c *Change) alterServer(name string, change func(*catalog.Server) error) error {
	server, err := c.server(name)
	if err != nil {
		return err
	}
	return c.Txn.AlterServer(server.OID, change)
}

// AlterServer runs ALTER SERVER ... OPTIONS.
func (c *Change) AlterServer(node *pg.AlterForeignServerStmt) (string, error) {
	return "ALTER SERVER", c.alterServer(node.Servername, func(s *catalog.Server) (err error) {
		s.Options, err = withOptions(s.Options, node.Options, wrapperOf(s).Server)
		return err
	})
}

func (c *Change) serverToDrop(node *pg.DropStmt, object *pg.Node) (uint32, error) {
	if !c.Administrator {
		return 0, pgerr.New(pgerr.InsufficientPrivilege, "permission denied: only an administrator can drop a server")
	}
	server, err := c.server(sql.Literal(object))
	if err != nil {
		return 0, c.skipIf(node.MissingOk, err)
	}
	return server.OID, nil
}

// CreateUserMapping runs CREATE USER MAPPING.
func (c *Change) CreateUserMapping(node *pg.CreateUserMappingStmt) (string, error) {
	const tag = "CREATE USER MAPPING"
	user := c.roleName(node.User)
	// While anyone is trusted, the user may have no role.
	if _, err := c.role(user); err != nil && user != catalog.PublicMapping && user != c.Env.User {
		return "", err
	}
	err := c.alterServer(node.Servername, func(s *catalog.Server) (err error) {
		if _, exists := s.Mappings[user]; exists {
			return pgerr.New(pgerr.DuplicateObject, `user mapping for "%s" already exists for server "%s"`, user, s.Name)
		}
		s.Mappings[user], err = withOptions(nil, node.Options, wrapperOf(s).Mapping)
		return err
	})
	return tag, c.skipIf(node.IfNotExists && err != nil && pgerr.From(err).Code == pgerr.DuplicateObject, err)
}

// alterMapping calls change for a mapping that exists.
func (c *Change) alterMapping(server string, spec *pg.RoleSpec, change func(s *catalog.Server, user string) error) error {
	user := c.roleName(spec)
	return c.alterServer(server, func(s *catalog.Server) error {
		if _, exists := s.Mappings[user]; !exists {
			return pgerr.New(pgerr.UndefinedObject, `user mapping for "%s" does not exist for server "%s"`, user, s.Name)
		}
		return change(s, user)
	})
}

// AlterUserMapping runs ALTER USER MAPPING.
func (c *Change) AlterUserMapping(node *pg.AlterUserMappingStmt) (string, error) {
	const tag = "ALTER USER MAPPING"
	return tag, c.alterMapping(node.Servername, node.User, func(s *catalog.Server, user string) (err error) {
		s.Mappings[user], err = withOptions(s.Mappings[user], node.Options, wrapperOf(s).Mapping)
		return err
	})
}

// DropUserMapping runs DROP USER MAPPING.
func (c *Change) DropUserMapping(node *pg.DropUserMappingStmt) (string, error) {
	err := c.alterMapping(node.Servername, node.User, func(s *catalog.Server, user string) error {
		delete(s.Mappings, user)
		return nil
	})
	return "DROP USER MAPPING", c.skipIf(node.MissingOk, err)
}
