package sql

import (
	"slices"
	"strings"
	"testing"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/pgerr"
)

// FuzzParse checks the token pass against PostgreSQL's own scanner and parser.
func FuzzParse(f *testing.F) {
	for text := range onlineCases {
		f.Add(text)
	}
	for _, c := range chains {
		f.Add(strings.Join(c[:], ""))
	}
	f.Add("ALTER ONLINE VIEW a.b PAUSE; SELECT $a$ ; $a$, U&'\\0061', x'1f', 1.e+3, a$b /* /* ; */ */; -- ;")
	f.Fuzz(func(t *testing.T, text string) {
		statements, err := Parse(text)
		if err != nil {
			e := pgerr.From(err)
			if e.Code == pgerr.InternalError || e.Position > len(text)+1 {
				t.Fatalf("bad error %#v", e)
			}
			if _, plainErr := pg.Parse(text); e.Code == pgerr.SyntaxError && plainErr == nil && !strings.Contains(strings.ToLower(text), "online") {
				t.Fatalf("refused valid SQL: %v", err)
			}
			return
		}
		for _, s := range statements {
			if !strings.HasPrefix(text[s.Offset:], s.Text) {
				t.Fatalf("%q is not at offset %d", s.Text, s.Offset)
			}
		}
		scanned, err := pg.Scan(text)
		if err != nil {
			return // only inside lifted options
		}
		// The bound on depth holds only if both see the same brackets and commas, outside strings and comments.
		var ours, theirs []int32
		tokens, _ := boundedTokens(text)
		for _, token := range tokens {
			if token.isAny("(", ")", ",", ";") {
				ours = append(ours, token.start)
			}
		}
		for _, token := range scanned.Tokens {
			if strings.ContainsRune("(),;", rune(token.Token)) {
				theirs = append(theirs, token.Start)
			}
		}
		if !slices.Equal(ours, theirs) {
			t.Fatalf("punctuation at %v, but PostgreSQL finds it at %v", ours, theirs)
		}
	})
}
