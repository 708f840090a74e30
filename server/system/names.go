package system

import (
	"slices"
	"strings"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/bind"
	"oagsrv/sql"
)

var inputFunctions = map[uint32]string{arrayIn: "array_in", arrayReceive: "array_recv"}

// ObjectName returns the text of a regclass, regtype, regproc, regnamespace or regrole.
func (c *Catalog) ObjectName(kind vector.OID, oid int64) (string, bool) {
	switch kind {
	case vector.RegClass:
		cl := c.class(oid)
		if cl == nil {
			return "", false
		} else if !c.visible(cl) {
			return schemaNames[cl.schema] + "." + expr.QuoteIdentifier(cl.name), true
		}
		return expr.QuoteIdentifier(cl.name), true
	case vector.RegType:
		return formatType(vector.OID(oid).Type()), vector.OID(oid).Info() != nil || pseudoTypes[vector.OID(oid)] != ""
	case vector.RegNamespace:
		name, ok := schemaNames[uint32(oid)]
		return name, ok
	case vector.RegRole:
		name, ok := c.roleName(oid)
		return expr.QuoteIdentifier(name), ok
	}
	if f, ok := function(oid); ok {
		return f.Name, true
	}
	name, ok := inputFunctions[uint32(oid)]
	return name, ok
}

// visible reports whether a class's bare name finds it.
func (c *Catalog) visible(cl *class) bool {
	return cl.schema == catalogSchema || cl.schema == publicSchema && (!strings.HasPrefix(cl.name, "pg_") || c.findClass("", cl.name) == cl)
}

// findClass looks in pg_catalog before public if there is no schema.
func (c *Catalog) findClass(schema, name string) (found *class) {
	for _, cl := range c.allClasses() {
		inSchema := schemaNames[cl.schema] == schema || schema == "" && cl.schema != informationSchema
		if cl.name == name && inSchema && (found == nil || cl.schema == catalogSchema) {
			found = cl
		}
	}
	return found
}

// ObjectID reads what ObjectName writes.
func (c *Catalog) ObjectID(kind vector.OID, text string) (int64, error) {
	if kind == vector.RegType {
		return typeNamed(text)
	}
	names, err := splitName(text)
	if err != nil {
		return 0, err
	}
	schema, name := "", names[len(names)-1]
	if len(names) > 1 {
		schema = names[len(names)-2]
	}
	switch kind {
	case vector.RegClass:
		if cl := c.findClass(schema, name); cl != nil {
			return int64(cl.oid), nil
		}
		return 0, pgerr.New(pgerr.UndefinedTable, `relation "%s" does not exist`, strings.Join(names, "."))
	case vector.RegNamespace:
		if oid, ok := schemaNamed(name); ok {
			return int64(oid), nil
		}
		return 0, pgerr.New(pgerr.InvalidSchemaName, `schema "%s" does not exist`, name)
	case vector.RegRole:
		role, err := c.roleNamed(name)
		if err != nil {
			return 0, err
		}
		return int64(role.OID), nil
	}
	return functionNamed(name)
}

func (c *Catalog) roleNamed(name string) (*catalog.Role, error) {
	if role := c.findRole(func(r *catalog.Role) bool { return r.Name == name }); role != nil {
		return role, nil
	}
	return nil, pgerr.New(pgerr.UndefinedObject, `role "%s" does not exist`, name)
}

func functionNamed(name string) (int64, error) {
	for oid, candidate := range inputFunctions {
		if candidate == name {
			return int64(oid), nil
		}
	}
	if i := slices.IndexFunc(functions(), func(f expr.Signature) bool { return f.Name == name }); i >= 0 {
		return int64(firstFunctionOID) + int64(i), nil
	}
	return 0, pgerr.New(pgerr.UndefinedFunction, `function "%s" does not exist`, name)
}

func typeNamed(text string) (int64, error) {
	node, err := sql.ParseExpression("NULL::" + text)
	if err != nil || node.GetTypeCast().GetArg().GetAConst() == nil {
		return 0, pgerr.New(pgerr.SyntaxError, `invalid type name "%s"`, text)
	}
	t, err := bind.TypeName(node.GetTypeCast().TypeName)
	if err != nil {
		return 0, pgerr.New(pgerr.UndefinedObject, `type "%s" does not exist`, text)
	}
	return int64(t.OID), nil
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
