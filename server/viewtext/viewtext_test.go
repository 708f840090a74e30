package viewtext

import (
	"strings"
	"testing"

	"oagsrv/catalog"
)

func TestCurrentFollowsRenames(t *testing.T) {
	column := func(id uint32, name string) catalog.Column { return catalog.Column{ID: id, Name: name} }
	snapshot := catalog.NewSnapshot([]*catalog.Table{
		{OID: 1, Name: "same", Columns: []catalog.Column{column(1, "a")}},
		{OID: 2, Name: "New", Columns: []catalog.Column{column(1, "a")}},
		{OID: 3, Name: "wide", Columns: []catalog.Column{column(1, "b"), column(2, "added")}},
	}, nil)
	var depends []catalog.Dependency
	for i, name := range []string{"same", "old", "wide"} {
		depends = append(depends, catalog.Dependency{OID: uint32(i + 1), Name: name, ColumnNames: map[uint32]string{1: "a"}})
	}
	for text, want := range map[string]string{
		"SELECT ONLINE sum(a) FROM same, public . old o": `SELECT ONLINE sum(a) FROM public.same, public."New" o`,
		"SELECT old.a, 'old' FROM old":                   `SELECT old.a, 'old' FROM public."New" AS old`,
		"SELECT * FROM wide":                             "SELECT * FROM (SELECT b AS a FROM public.wide) AS wide",
		"WITH same AS (SELECT * FROM same) TABLE same":   "WITH same AS (SELECT * FROM public.same) TABLE same",
		"SELECT 1 FROM pg_class":                         "SELECT 1 FROM pg_class",
	} {
		if got := Current(snapshot, &catalog.View{SQL: text, Depends: depends}); got != want {
			t.Errorf("%s\n got %s\nwant %s", text, got, want)
		}
	}
}

func TestCurrentKeepsAColumnList(t *testing.T) {
	const text = "SELECT 1 AS a, now(), 3 + 4"
	for _, c := range []struct {
		last, second string
		selected     []string
		wrapped      bool
	}{
		{"?column?", "now", []string{"a", "now", "?column?"}, false},
		{"c", "now", []string{"a", "now", "?column?"}, true},
		{"?column?", "now", nil, false},
		{"?column?", "b", nil, true},
	} {
		columns := []catalog.Column{{Name: "a"}, {Name: c.second}, {Name: c.last}}
		got := Current(catalog.NewSnapshot(nil, nil), &catalog.View{SQL: text, Columns: columns, Selected: c.selected})
		if wrapped := strings.HasPrefix(got, "SELECT * FROM ("+text+") AS named (a, "); wrapped != c.wrapped {
			t.Errorf("%+v: %s", c, got)
		}
	}
}
