package catalog

import (
	"regexp"
	"strconv"
	"strings"
)

// A column's Default names a relation by its OID, as in nextval('16390'::regclass), so that it means the same under
// any search path and after any renaming.

// relationLiteral matches every string literal, so that nothing inside one is taken for a relation.
var relationLiteral = regexp.MustCompile(`'(?:[^']|'')*'(?:::regclass\b)?`)

// RelationLiteral returns the text by which a Default names a relation.
func RelationLiteral(oid uint32) string { return "'" + strconv.Itoa(int(oid)) + "'::regclass" }

// DefaultText returns the column's Default with each relation called by the name that name gives it.
func (c Column) DefaultText(name func(oid uint32) string) string {
	return relationLiteral.ReplaceAllStringFunc(c.Default, func(literal string) string {
		oid, err := strconv.ParseUint(strings.TrimSuffix(literal[1:], "'::regclass"), 10, 32)
		if err != nil {
			return literal
		}
		return "'" + strings.ReplaceAll(name(uint32(oid)), "'", "''") + "'::regclass"
	})
}

// DefaultUses returns the relations that the column's Default names.
func (c Column) DefaultUses() (oids []uint32) {
	if strings.Contains(c.Default, "::regclass") {
		c.DefaultText(func(oid uint32) string {
			oids = append(oids, oid)
			return ""
		})
	}
	return oids
}
