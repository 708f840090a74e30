package planner_test

import (
	"flag"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"oagsrv/planner"
	"oagsrv/planner/explain"
)

var update = flag.Bool("update", false, "write the plans into testdata instead of comparing them")

// A golden file is a list of cases, with an empty line between them. A case is comments, a statement on one line,
// and then its plan or error, indented. Those in testdata/bind are planned as written, and the others optimised.
func TestGoldenPlans(t *testing.T) {
	f := shop(t)
	f.create("visits", "", `SELECT i AS id, timestamp '2024-01-01' + i * interval '1 hour' AS at, i % 450 AS customer
		FROM generate_series(1, 5000) i`)
	f.unindexed = true
	for folder, how := range map[string]planning{"bind": planner.Bind, "optimize": planner.Plan} {
		paths, _ := filepath.Glob(filepath.Join("testdata", folder, "*.txt"))
		if len(paths) == 0 {
			t.Fatalf("no cases for %s", folder)
		}
		for _, path := range paths {
			text, err := os.ReadFile(path)
			f.check(err)
			cases := strings.Split(strings.TrimSpace(string(text)), "\n\n")
			for i, want := range cases {
				head, _, _ := strings.Cut(want, "\n"+indent)
				cases[i] = head + f.shape(how, head[strings.LastIndexByte(head, '\n')+1:])
				if cases[i] != want && !*update {
					t.Errorf("%s: got\n%s\nwant\n%s\nIf that is right, run the test with -update.", path, cases[i], want)
				}
			}
			if *update {
				f.check(os.WriteFile(path, []byte(strings.Join(cases, "\n\n")+"\n"), 0o644))
			}
		}
	}
}

const indent = "    "

// costs matches the estimates and reasons in a plan, which other tests are about.
var costs = regexp.MustCompile(`  \(rows=\d+\)|\n *(Why|Hint): .*`)

func (f *fixture) shape(how planning, query string) string {
	q, err := f.plan(how, query)
	if err != nil {
		return "\n" + indent + "ERROR: " + err.Error()
	}
	return costs.ReplaceAllString("\n"+indent+strings.Join(explain.Lines(q, nil), "\n"+indent), "")
}
