package operators

import "testing"

func TestSorts(t *testing.T) {
	t.Parallel()
	p := newPair(t, 40_000)
	for _, keys := range []string{
		"sparse DESC", "label", "colour DESC, ratio", "amount NULLS FIRST, label DESC", "span, code DESC",
		"few, at DESC, sparse", "ARRAY[few, some_]", "many::numeric * 1e20 DESC", "some_ DESC NULLS LAST",
		"CASE few WHEN 0 THEN ratio WHEN 1 THEN 'NaN' END DESC NULLS LAST",
	} {
		for _, limit := range []string{"", "LIMIT 10", "LIMIT 700 OFFSET 300"} {
			p.expectSame(t, "SELECT id, colour FROM facts ORDER BY "+keys+", id "+limit+" -- ordered")
		}
	}
	p.expectAllSame(t, `
		SELECT * FROM facts ORDER BY id DESC LIMIT 5 -- ordered
		SELECT id, label FROM facts WHERE few = 2 ORDER BY ratio DESC, id LIMIT 500 -- ordered
		SELECT a.id, b.label FROM facts a JOIN facts b ON b.id = a.many ORDER BY b.amount, a.id LIMIT 20 -- ordered
		SELECT a.id FROM facts a LEFT JOIN facts b ON b.id = a.many ORDER BY b.many NULLS FIRST, a.id LIMIT 20 -- ordered
		SELECT a.id FROM facts a LEFT JOIN facts b ON b.id = a.id ORDER BY b.many NULLS FIRST, a.id LIMIT 20 -- ordered
		SELECT min(id), max(at), count(*), min(amount), max(label) FROM facts
		SELECT max(ratio) FROM facts WHERE few = 1
		SELECT min(some_) FROM facts WHERE id > 39990`)
}
