package expr

import (
	"slices"
	"strings"
	"testing"

	"oagsrv/internal/vector"
)

// The orders and cases are those that PostgreSQL 15 gives with ICU.
func TestCollations(t *testing.T) {
	for collation, order := range map[string]string{
		"und-x-icu":  "_a 10 2 a A ä ab Ab b ß st z",
		"sv-x-icu":   "a b z å ä ö",
		"es-x-icu":   "n nz ña o",
		"de_DE.utf8": "Apfel Äpfel Birne",
		"C.utf8":     "B a ä",
	} {
		var keys []string
		for _, word := range strings.Fields(order) {
			key := SortKey(literal(vector.Text, word), must(Collation(collation)))
			keys = append(keys, must(Evaluate(key, nil)).Bytes)
			if back := must(Evaluate(FromSortKey(key), nil)).Bytes; back != word {
				t.Errorf("the key of %s gives back %q", word, back)
			}
		}
		if !slices.IsSorted(keys) {
			t.Errorf("%s does not sort %s so", collation, order)
		}
	}
	for _, c := range [][4]string{
		{"upper", "de-x-icu", "straße", "STRASSE"}, {"upper", "tr-x-icu", "iı", "İI"},
		{"lower", "el-x-icu", "ΟΔΟΣ", "οδος"},
		{"initcap", "fr-x-icu", "éCOLE élève", "École Élève"},
	} {
		if got := must(Evaluate(InCollation(must(Function(c[0], literal(vector.Text, c[2]))), c[1]),
			nil)).Bytes; got != c[3] {
			t.Errorf("%v: got %s", c, got)
		}
	}
	like := op("~~*", literal(vector.Text, "Äpfel"), literal(vector.Text, "ä%"))
	if must(Evaluate(like, nil)).Int != 0 || must(Evaluate(InCollation(like, "de-x-icu"), nil)).Int != 1 {
		t.Error("ILIKE should ignore the case of Ä in German, and not in C")
	}
	for _, name := range []string{"nonsense", "de", "de_DE.latin1", "-x-icu"} {
		if _, err := Collation(name); err == nil {
			t.Errorf("%s is taken for a collation", name)
		}
	}
}
