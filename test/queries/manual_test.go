package queries

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"oagsrv/test/testkit"
)

func manual(t *testing.T, page string) string {
	text, err := os.ReadFile("../../docs/" + page)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestTheReferencesExamplesRun(t *testing.T) {
	conn := testkit.Server(t).Connect(t)
	examples := regexp.MustCompile("(?s)```sql\n(.*?)```").FindAllStringSubmatch(manual(t, "sql.md"), -1)
	if len(examples) == 0 {
		t.Fatal("no examples")
	}
	for _, example := range examples {
		testkit.Exec(t, conn, example[1])
	}
}

func TestTheListedFunctionsExist(t *testing.T) {
	conn := testkit.Server(t).Connect(t)
	_, page, _ := strings.Cut(manual(t, "functions.md"), "## Numbers")
	keywords := " trim current_timestamp localtime localtimestamp "
	names := 0
	for line := range strings.Lines(page) {
		for _, name := range regexp.MustCompile("`([a-z][a-z0-9_]+)`").FindAllStringSubmatch(line, -1) {
			if !strings.HasPrefix(line, "|") || strings.Contains(keywords, " "+name[1]+" ") {
				continue
			}
			if names++; !testkit.Value[bool](t, conn, "SELECT EXISTS (SELECT FROM pg_proc WHERE proname = $1)", name[1]) {
				t.Errorf("there is no function %s", name[1])
			}
		}
	}
	if names == 0 {
		t.Fatal("no functions")
	}
}
