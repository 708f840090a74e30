package system

import (
	"cmp"
	_ "embed"
	"slices"
	"strconv"
	"strings"
	"sync"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

//go:embed relations.txt
var relationsText string

// relation is a system table or view.
type relation struct {
	oid     uint32
	schema  *catalog.Schema
	name    string
	kind    catalog.RelationKind
	shared  bool
	columns []catalog.Column
}

// PostgreSQL fixes the OIDs of the tables in pg_catalog. The other relations are numbered from these.
const (
	firstViewOID uint32 = 12000
	firstLiveOID uint32 = 14000
)

// relations reads relations.txt. That is part of the source, so a mistake in it is a panic.
var relations = sync.OnceValue(func() (list []*relation) {
	for i, paragraph := range strings.Split(relationsText, "\n\n")[1:] {
		words := strings.Fields(paragraph)
		r := &relation{schema: catalogSchema, oid: firstViewOID + uint32(i), kind: catalog.TableKind}
		var schema, kind string
		if schema, r.name, _ = strings.Cut(words[0], "."); schema == informationSchema.Name {
			r.schema = informationSchema
		}
		kind, r.shared = strings.CutSuffix(words[1], ",shared")
		if oid, err := strconv.Atoi(kind); err == nil {
			r.oid = uint32(oid)
		} else if kind == "view" {
			r.kind = catalog.ViewKind
		}
		r.columns = parseColumns(words[2:])
		list = append(list, r)
	}
	return list
})

// parseColumns reads words such as "a", "b:int4!", where a type applies to the names that have none yet.
func parseColumns(words []string) []catalog.Column {
	columns := make([]catalog.Column, len(words))
	var typeName string
	for i, word := range slices.Backward(words) {
		name, own, _ := strings.Cut(word, ":")
		typeName = cmp.Or(own, typeName)
		plain, notNull := strings.CutSuffix(typeName, "!")
		columns[i] = catalog.Column{Name: name, Type: columnType(plain), NotNull: notNull, ID: uint32(i + 1)}
	}
	return columns
}

// columnType finds a type by its name in pg_type. Text stands in for one that the server lacks, such as inet.
func columnType(name string) vector.Type {
	element, isArray := strings.CutSuffix(name, "[]")
	info := find(vector.Types, func(t vector.TypeInfo) bool { return t.Name == element })
	if info.OID == 0 {
		info = *vector.Text.Info()
	}
	if isArray {
		return info.Array.Type()
	}
	return info.OID.Type()
}

// relation finds a system relation, or returns nil.
func (c *Catalog) relation(schema, name string) *relation {
	named := func(r *relation) bool { return r.name == name && r.schema.Name == schema }
	if r := find(relations(), named); r != nil || c.live(name).Rows == nil {
		return r
	}
	return find(c.ownViews(), named)
}

// ownViews lists the Live views that PostgreSQL does not have.
func (c *Catalog) ownViews() (views []*relation) {
	for i, live := range c.Live {
		if catalogTable(live.Name) == nil {
			words := strings.Split(strings.ReplaceAll(live.Columns, ", ", ","), ",")
			for n, word := range words {
				words[n] = strings.Join(strings.Fields(word), ":")
			}
			views = append(views, &relation{
				oid: firstLiveOID + uint32(i), schema: catalogSchema, name: live.Name, kind: catalog.ViewKind,
				columns: parseColumns(words),
			})
		}
	}
	return views
}

// catalogTable returns one of PostgreSQL's relations, or nil. No two have the same name.
func catalogTable(name string) *relation {
	return find(relations(), func(r *relation) bool { return r.name == name })
}

// fillers has what makes each relation's rows, by its name. It is written only by init functions.
var fillers = map[string]func(*Catalog, *Rows) error{}

// define gives relations their rows. The names are separated by spaces.
func define(names string, fill func(*Catalog, *Rows)) {
	for name := range strings.FieldsSeq(names) {
		fillers[name] = func(c *Catalog, rows *Rows) error {
			fill(c, rows)
			return nil
		}
	}
}

// defineGuarded is define for a relation that only administrators may read.
func defineGuarded(name string, fill func(*Catalog, *Rows)) {
	fillers[name] = func(c *Catalog, rows *Rows) error {
		if !c.isAdministrator() {
			return pgerr.New(pgerr.InsufficientPrivilege, "permission denied for %s %s", rows.of.kind.Words(), name)
		}
		fill(c, rows)
		return nil
	}
}

// refuse makes reading some relations an error, where no rows would be a wrong answer.
func refuse(names, hint string) {
	for name := range strings.FieldsSeq(names) {
		fillers[name] = func(_ *Catalog, rows *Rows) error {
			return pgerr.Unsupported("the system relation %s.%s", rows.of.schema.Name, name).WithHint("%s", hint)
		}
	}
}
