package system

import (
	"strings"
	"testing"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

// everything returns the text of every value in every relation.
func everything(t *testing.T, c *Catalog) string {
	var text strings.Builder
	for _, r := range relations() {
		relation, _ := c.Lookup(r.schema.Name, r.name)
		batch, err := relation.Source.Rows(t.Context())
		if err != nil {
			if code := pgerr.From(err).Code; code != pgerr.FeatureNotSupported && code != pgerr.InsufficientPrivilege {
				t.Fatal(err)
			}
			continue
		}
		for _, column := range batch.Columns {
			for row := range batch.Rows {
				if !column.IsNull(row) {
					text.WriteString(value.Format(&value.Context{Objects: c}, column.Value(row)) + "\n")
				}
			}
		}
	}
	return text.String()
}

func TestSecretsNeverShow(t *testing.T) {
	store, err := catalog.Open(t.TempDir(), catalog.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer store.Close()
	tx := store.Begin()
	defer tx.Rollback()
	if err := tx.CreateRole(catalog.Role{Name: "ann", Kind: catalog.Reader, Verifier: "SCRAM-SHA-256$hunter2"}); err != nil {
		t.Fatal(err)
	}
	mappings := map[string]map[string]string{"ann": {"user": "remote_ann", "password": "hunter2"}}
	if err := tx.CreateServer(catalog.Server{Name: "far", Options: map[string]string{"sslpassword": "hunter2"}, Mappings: mappings}); err != nil {
		t.Fatal(err)
	}
	snapshot := tx.Snapshot()
	defer snapshot.Release()
	for user, kind := range map[string]catalog.RoleKind{"admin": catalog.Administrator, "ann": catalog.Reader, "bob": catalog.Writer} {
		text := everything(t, &Catalog{Snapshot: snapshot.For(catalog.Viewer{Role: &catalog.Role{Name: user, Kind: kind}}), User: user})
		if strings.Contains(text, "hunter2") {
			t.Errorf("%s sees a password", user)
		}
		if sees := strings.Contains(text, "user=remote_ann"); sees != (user != "bob") {
			t.Errorf("%s sees the other options of ann's mapping: %v", user, sees)
		}
	}
}

func TestNamesReadBack(t *testing.T) {
	id := []catalog.Column{{Name: "id", Type: vector.Int4.Type(), ID: 1}}
	var tables []*catalog.Table
	for i, name := range []string{"plain", `Odd "name".`, "select", "pg_class", "tables"} {
		tables = append(tables, &catalog.Table{OID: catalog.FirstOID + uint32(i), Name: name, Columns: id})
	}
	c := &Catalog{Snapshot: catalog.NewSnapshot(tables, nil), Live: []Live{{Name: "pg_settings", Columns: "name text"}}}
	check := func(kind vector.OID, oid int64) {
		name, _ := c.ObjectName(kind, oid)
		if got, err := c.ObjectID(kind, name); got != oid {
			t.Errorf("%s %d is written %s, which reads as %d, %v", kind, oid, name, got, err)
		}
	}
	for _, cl := range c.allClasses() {
		check(vector.RegClass, int64(cl.OID))
	}
	for _, info := range vector.Types {
		check(vector.RegType, int64(info.OID))
	}
	for _, t := range allTypes() {
		check(vector.RegType, int64(t.oid))
	}
	for _, x := range c.allCollations() {
		check(vector.RegCollation, int64(x.oid))
	}
	for _, r := range conversionRoutines() {
		check(vector.RegProc, int64(r.oid))
		check(vector.RegProcedure, int64(r.oid))
	}
	if len(c.classByOID.value) != len(c.allClasses()) {
		t.Error("two classes share an OID")
	}
}

func TestEveryFillerHasItsRelation(t *testing.T) {
	for name := range fillers {
		if catalogTable(name) == nil {
			t.Errorf("there is no relation %s", name)
		}
	}
}
