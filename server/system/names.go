package system

import (
	"cmp"
	"slices"
	"strings"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/bind"
	"oagsrv/sql"
)

// ObjectName returns the text of a regclass or one of its kin.
func (c *Catalog) ObjectName(kind vector.OID, oid int64) (string, bool) {
	var name string
	switch kind {
	case vector.RegClass:
		name = c.className(c.class(oid))
		return name, name != ""
	case vector.RegType:
		return formatType(vector.OID(oid).Type()), typeFacts(vector.OID(oid)).oid != 0
	case vector.RegProc, vector.RegOper:
		r := routineOf(kind, oid)
		return r.Name, r.oid != 0
	case vector.RegProcedure, vector.RegOperator:
		r := routineOf(kind, oid)
		return r.Name + "(" + typeList(r.Params, ",") + ")", r.oid != 0
	case vector.RegNamespace:
		name = cmp.Or(c.schema(oid), &catalog.Schema{}).Name
	case vector.RegRole:
		name = c.granteeName(uint32(oid))
	case vector.RegCollation:
		name = find(c.allCollations(), func(x collation) bool { return int64(x.oid) == oid }).name
	}
	return expr.QuoteIdentifier(name), name != ""
}

// className is empty for nil. It gives the schema unless the search path itself finds the class.
func (c *Catalog) className(cl *class) string {
	if cl == nil {
		return ""
	}
	byFallback := c.Snapshot.PathIsFallback() && !isSystem(cl.Schema) && !cl.Schema.Temporary()
	if !c.visible(cl) || byFallback {
		return cl.qualifiedName()
	}
	return expr.QuoteIdentifier(cl.Name)
}

// visible reports whether a class's bare name finds it.
func (c *Catalog) visible(cl *class) bool {
	return cl.Schema == catalogSchema || cl.Schema != informationSchema && c.findClass(c.searched(), cl.Name) == cl
}

// searched lists the schemas in which a bare name is looked for.
func (c *Catalog) searched() []*catalog.Schema {
	return append([]*catalog.Schema{catalogSchema, c.Snapshot.TempSchema()}, c.Snapshot.Path()...)
}

// findClass returns the class of a name in the first of the schemas that has one, or nil.
func (c *Catalog) findClass(schemas []*catalog.Schema, name string) *class {
	namesakes := c.classesByName.get(func() map[string][]*class {
		byName := make(map[string][]*class)
		for _, cl := range c.allClasses() {
			byName[cl.Name] = append(byName[cl.Name], cl)
		}
		return byName
	})[name]
	for _, schema := range schemas {
		if cl := find(namesakes, func(cl *class) bool { return schema != nil && cl.Schema.OID == schema.OID }); cl != nil {
			return cl
		}
	}
	return nil
}

// ObjectID reads what ObjectName writes.
func (c *Catalog) ObjectID(kind vector.OID, text string) (int64, error) {
	switch kind {
	case vector.RegType:
		oid, err := typeNamed(text)
		return int64(oid), err
	case vector.RegProc, vector.RegProcedure, vector.RegOper, vector.RegOperator:
		return routineNamed(kind, text)
	}
	names, err := splitName(text)
	if err != nil {
		return 0, err
	}
	switch name := names[len(names)-1]; kind {
	case vector.RegClass:
		return c.classNamed(names)
	case vector.RegNamespace:
		schema, err := c.schemaNamed(name)
		return int64(cmp.Or(schema, &catalog.Schema{}).OID), err
	case vector.RegRole:
		role, err := c.roleNamed(name)
		return int64(cmp.Or(role, &catalog.Role{}).OID), err
	default:
		if found := c.collationNamed(name); found.oid != 0 {
			return int64(found.oid), nil
		}
		return 0, pgerr.New(pgerr.UndefinedObject, `collation "%s" for encoding "UTF8" does not exist`, name)
	}
}

func (c *Catalog) classNamed(names []string) (int64, error) {
	schemas := c.searched()
	if len(names) > 1 {
		schema, err := c.schemaNamed(names[len(names)-2])
		if err != nil {
			return 0, err
		}
		schemas = []*catalog.Schema{schema}
	}
	if cl := c.findClass(schemas, names[len(names)-1]); cl != nil {
		return int64(cl.OID), nil
	}
	return 0, pgerr.New(pgerr.UndefinedTable, `relation "%s" does not exist`, strings.Join(names, "."))
}

func (c *Catalog) schemaNamed(name string) (*catalog.Schema, error) {
	schema := cmp.Or(c.Snapshot.Schema(name), find(c.schemas(), func(s *catalog.Schema) bool { return s.Name == name }))
	if schema == nil {
		return nil, pgerr.New(pgerr.InvalidSchemaName, `schema "%s" does not exist`, name)
	}
	return schema, nil
}

func (c *Catalog) roleNamed(name string) (*catalog.Role, error) {
	if role := find(c.allRoles(), func(r *catalog.Role) bool { return r.Name == name }); role != nil {
		return role, nil
	}
	return nil, pgerr.New(pgerr.UndefinedObject, `role "%s" does not exist`, name)
}

// routineNamed reads a name, with its parameters' types if the kind has them. A bare name finds its first overload.
func routineNamed(kind vector.OID, text string) (int64, error) {
	name, list, typed := strings.Cut(strings.TrimSuffix(strings.TrimSpace(text), ")"), "(")
	name = strings.Trim(strings.TrimPrefix(strings.ToLower(strings.TrimSpace(name)), "pg_catalog."), `"`)
	var params []vector.OID
	for typeName := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == ',' }) {
		oid, err := typeNamed(typeName)
		if err != nil {
			return 0, err
		}
		params = append(params, oid)
	}
	found := find(routinesOf(kind), func(r routine) bool {
		return r.Name == name && (!typed || slices.Equal(r.Params, params))
	})
	if found.oid == 0 {
		return 0, pgerr.New(pgerr.UndefinedFunction, `function "%s" does not exist`, text)
	}
	return int64(found.oid), nil
}

func typeNamed(text string) (vector.OID, error) {
	node, err := sql.ParseExpression("NULL::" + text)
	if err != nil || node.GetTypeCast().GetArg().GetAConst() == nil {
		return 0, pgerr.New(pgerr.SyntaxError, `invalid type name "%s"`, text)
	}
	written := node.GetTypeCast().TypeName
	if t, err := bind.TypeName(written); err == nil {
		return t.OID, nil
	}
	// No value has a pseudo-type, so the binder knows none.
	name := strings.TrimPrefix(strings.Join(sql.Names(written.Names), "."), "pg_catalog.")
	if t := find(allTypes(), func(t facts) bool { return t.name == name }); t.oid != 0 && written.ArrayBounds == nil {
		return t.oid, nil
	}
	return 0, pgerr.New(pgerr.UndefinedObject, `type "%s" does not exist`, text)
}

// splitName reads a dotted name whose parts may be quoted.
func splitName(text string) ([]string, error) {
	var names []string
	var name []byte
	quoted := false
	text = strings.TrimSpace(text)
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"' && quoted && strings.HasPrefix(text[i+1:], `"`):
			name = append(name, c)
			i++
		case c == '"':
			quoted = !quoted
		case c == '.' && !quoted:
			names, name = append(names, string(name)), nil
		case 'A' <= c && c <= 'Z' && !quoted:
			name = append(name, c-'A'+'a')
		default:
			name = append(name, c)
		}
	}
	if names = append(names, string(name)); quoted || len(names) > 3 || slices.Contains(names, "") {
		return nil, pgerr.New(pgerr.InvalidName, "invalid name syntax")
	}
	return names, nil
}
