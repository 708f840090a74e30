package suite

import (
	"testing"

	"oagsrv/bench/harness"
)

func TestCompare(t *testing.T) {
	q := Query{Text: "SELECT a, b FROM (SELECT * FROM t ORDER BY b) s ORDER BY a DESC LIMIT 3"}
	want := harness.Answer{Names: []string{"a", "b"}, Rows: [][]string{{"2", "1.5"}, {"1", "3.333333333333333e-01"}, {"1", "x"}}}
	for name, c := range map[string]struct {
		rows [][]string
		same bool
	}{
		"trailing zeros and a rounded float":    {[][]string{{"2", "1.50"}, {"1", "0.33333333333333333333"}, {"1", "x"}}, true},
		"tied rows exchanged":                   {[][]string{{"2", "1.5"}, {"1", "x"}, {"1", "0.3333333333333333"}}, true},
		"ordered rows exchanged":                {[][]string{{"1", "x"}, {"2", "1.5"}, {"1", "0.3333333333333333"}}, false},
		"a decimal's last digit":                {[][]string{{"2", "1.5000000000000000001"}, {"1", "0.3333333333333333"}, {"1", "x"}}, false},
		"a float's tenth digit":                 {[][]string{{"2", "1.5"}, {"1", "0.3333333334"}, {"1", "x"}}, false},
		"a row that does not tie with the last": {[][]string{{"2", "1.5"}, {"1", "x"}, {"0", "y"}}, false},
		"a missing row":                         {[][]string{{"2", "1.5"}, {"1", "x"}}, false},
	} {
		if err := compare(q, harness.Answer{Rows: c.rows}, want); (err == nil) != c.same {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
