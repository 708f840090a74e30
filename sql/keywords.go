package sql

import (
	"maps"
	"slices"
	"strings"
	"sync"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// Keyword is a word of the grammar.
type Keyword struct {
	Word string
	Kind pg.KeywordKind
}

// Keywords lists the grammar's words in order. They are the names of its tokens, as far as its scanner knows them.
var Keywords = sync.OnceValue(func() (keywords []Keyword) {
	var words []string
	for name := range maps.Keys(pg.Token_value) {
		words = append(words, strings.ToLower(strings.TrimSuffix(name, "_P")))
	}
	slices.Sort(words)
	words = slices.Compact(words)
	scanned, _ := pg.Scan(strings.Join(words, " "))
	for i, t := range scanned.GetTokens() {
		if t.KeywordKind != pg.KeywordKind_NO_KEYWORD {
			keywords = append(keywords, Keyword{words[i], t.KeywordKind})
		}
	}
	return keywords
})
