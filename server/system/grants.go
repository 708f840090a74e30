package system

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// An access list shows what was granted on one object, in items such as "ann=r/admin": ann may read, and admin
// granted it. The owner is shown as the grantor of everything. What a role may do by being a member of
// pg_read_all_data or pg_write_all_data is in no list.

// privilegeLetters and privilegeNames are in the order of the bits of catalog.Privileges.
const privilegeLetters = "arwdDxtXUCTc"

var privilegeNames = strings.Fields(
	"INSERT SELECT UPDATE DELETE TRUNCATE REFERENCES TRIGGER EXECUTE USAGE CREATE TEMPORARY CONNECT")

// The privileges that cannot be granted, as every role has them.
const (
	execute   catalog.Privileges = 1 << 7
	temporary catalog.Privileges = 1 << 10
	connect   catalog.Privileges = 1 << 11
)

// each calls visit with the number of each bit that is set.
func each(p catalog.Privileges, visit func(bit int)) {
	for bit := range privilegeNames {
		if p&(1<<bit) != 0 {
			visit(bit)
		}
	}
}

var plainRole = regexp.MustCompile(`^\w*$`)

func aclItem(grantee string, p catalog.Privileges, grantor string) string {
	quoted := func(name string) string {
		if plainRole.MatchString(name) {
			return name
		}
		return `"` + strings.ReplaceAll(name, `"`, `""`) + `"`
	}
	text := quoted(grantee) + "="
	each(p, func(bit int) { text += privilegeLetters[bit:][:1] })
	return text + "/" + quoted(grantor)
}

// granteeName is empty for everyone.
func (c *Catalog) granteeName(oid uint32) string {
	if role := c.role(int64(oid)); role != nil {
		return role.Name
	}
	return ""
}

// eachGrant visits the owner, who has all, and then the others.
func (c *Catalog) eachGrant(
	owner string, all catalog.Privileges, grants catalog.Grants, visit func(uint32, catalog.Privileges),
) {
	visit(c.roleOID(owner), all)
	for _, oid := range slices.Sorted(maps.Keys(grants)) {
		if oid != c.roleOID(owner) && (oid == catalog.Everyone || c.role(int64(oid)) != nil) {
			visit(oid, grants[oid])
		}
	}
}

// acl is empty if nothing was granted.
func (c *Catalog) acl(owner string, all catalog.Privileges, grants catalog.Grants) (items []string) {
	if len(grants) > 0 {
		c.eachGrant(owner, all, grants, func(grantee uint32, p catalog.Privileges) {
			items = append(items, aclItem(c.granteeName(grantee), p, ownerName(owner)))
		})
	}
	return items
}

func (cl *class) allPrivileges() catalog.Privileges {
	if cl.Sequence != nil {
		return catalog.AllOnSequence
	}
	return catalog.AllOnTable
}

func (c *Catalog) classACL(cl *class) []string { return c.acl(cl.Owner, cl.allPrivileges(), cl.Grants) }

// defaultGrants has what the owner and everyone may do with a new object, by acldefault's letter for its kind.
var defaultGrants = map[string]struct{ owner, everyone catalog.Privileges }{
	"c": {}, "r": {owner: catalog.AllOnTable}, "s": {owner: catalog.AllOnSequence}, "n": {owner: catalog.AllOnSchema},
	"d": {catalog.Create | temporary | connect, temporary | connect}, "f": {execute, execute},
	"l": {catalog.Usage, catalog.Usage}, "T": {catalog.Usage, catalog.Usage}, "t": {owner: catalog.Create},
	"L": {owner: catalog.Select | catalog.Update}, "F": {owner: catalog.Usage}, "S": {owner: catalog.Usage},
}

func init() {
	defineChecked("acldefault(char, oid) aclitem[]", func(c *Catalog, f *expr.Frame) (any, error) {
		grants, ok := defaultGrants[f.Text(0)]
		if !ok {
			return nil, pgerr.New(pgerr.InvalidParameterValue, "unrecognized object type abbreviation: %s", f.Text(0))
		}
		items, owner := []string{}, c.granteeName(uint32(f.Int(1)))
		if grants.everyone != 0 {
			items = append(items, aclItem("", grants.everyone, owner))
		}
		if grants.owner != 0 {
			items = append(items, aclItem(owner, grants.owner, owner))
		}
		return items, nil
	})
	defineSet("aclexplode(aclitem[]) record", "grantor grantee:oid privilege_type:text is_grantable:bool", explodeACL)

	define("pg_default_acl", defaultGrantRows)

	const onColumns = catalog.Select | catalog.Insert | catalog.Update | catalog.References
	defineGrants("table_privileges role_table_grants", catalog.AllOnTable, (*class).inStandard)
	defineGrants("column_privileges role_column_grants", onColumns, (*class).inStandard)
	defineGrants("usage_privileges role_usage_grants", catalog.Usage, func(cl *class) bool { return cl.Sequence != nil })
}

func defaultGrantRows(c *Catalog, rows *Rows) {
	for _, role := range c.Snapshot.Roles() {
		for _, d := range role.Defaults {
			all := catalog.AllOnTable
			if d.Kind == catalog.SequenceKind {
				all = catalog.AllOnSequence
			}
			// The list for a schema holds only what it adds to the owner's rights.
			items := c.acl(role.Name, all, d.Grants)
			if len(items) > 0 && d.Schema != catalog.AnySchema {
				items = items[1:]
			}
			if len(items) > 0 && (d.Schema == catalog.AnySchema || c.schema(int64(d.Schema)) != nil) {
				oid := oidByName("defaults", role.Name, fmt.Sprint(d.Schema, d.Kind))
				rows.Add(oid, role.OID, d.Schema, string(d.Kind), items)
			}
		}
	}
}

var aclParts = regexp.MustCompile(`^("(?:[^"]|"")*"|\w*)=([\w*]*)/("(?:[^"]|"")*"|\w+)$`)

func explodeACL(c *Catalog, args []vector.Value, rows *Rows) error {
	oid := func(text string) uint32 {
		if text == "" {
			return catalog.Everyone
		} else if text[0] == '"' {
			text = strings.ReplaceAll(text[1:len(text)-1], `""`, `"`)
		}
		if role, err := c.roleNamed(text); err == nil {
			return role.OID
		}
		return c.roleOID(text)
	}
	for _, item := range vector.Items([]byte(args[0].Bytes)) {
		parts := aclParts.FindStringSubmatch(item.Bytes)
		if parts == nil {
			return pgerr.New(pgerr.InvalidTextRepresentation, `invalid ACL item: "%s"`, item.Bytes)
		}
		for bit, letter := range strings.Split(privilegeLetters, "") {
			if strings.Contains(parts[2], letter) {
				rows.Add(oid(parts[3]), oid(parts[1]), privilegeNames[bit], strings.Contains(parts[2], letter+"*"))
			}
		}
	}
	return nil
}

// defineGrants defines the standard's views of some privileges, which show what the user has granted or been granted.
func defineGrants(names string, shown catalog.Privileges, wanted func(*class) bool) {
	define(names, func(c *Catalog, rows *Rows) {
		_, byColumn := rows.numbers["column_name"]
		for _, cl := range c.allClasses() {
			if cl.system != nil || !wanted(cl) {
				continue
			}
			columns, owner := []catalog.Column{{}}, c.roleOID(cl.Owner)
			if byColumn {
				columns = cl.columns
			}
			table, object := c.standardName("table", cl.Schema, cl.Name), c.standardName("object", cl.Schema, cl.Name)
			c.eachGrant(cl.Owner, shown, cl.Grants, func(grantee uint32, p catalog.Privileges) {
				name := c.granteeName(grantee)
				if grantee == catalog.Everyone {
					name = "PUBLIC"
				}
				isPublic := grantee == catalog.Everyone && !strings.HasPrefix(rows.of.name, "role_")
				if !isPublic && !c.isMember(c.user(), owner) && !c.isMember(c.user(), grantee) {
					return
				}
				each(p&shown, func(bit int) {
					for _, column := range columns {
						rows.addNamed(table, object, named{
							"grantor": ownerName(cl.Owner), "grantee": name, "column_name": column.Name,
							"object_type": "SEQUENCE", "privilege_type": privilegeNames[bit],
							"is_grantable":   yesOrNo(grantee == owner),
							"with_hierarchy": yesOrNo(1<<bit == catalog.Select),
						})
					}
				})
			})
		}
	})
}
