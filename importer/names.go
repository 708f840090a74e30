package importer

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"oagsrv/importer/source"
	"oagsrv/internal/expr"
)

// maxNameBytes leaves room within SQL's 63 for a suffix that tells duplicates apart.
const maxNameBytes = 58

var (
	notWord    = regexp.MustCompile(`[^\pL\pM\pN_]+`)
	extensions = regexp.MustCompile(`(?i)(\.[a-z]+)?(\.(gz|gzip|zst|zstd))?$`)
)

// plainName turns "Order Date" into order_date, which SQL takes without quotes.
func plainName(name string) string {
	words := strings.Fields(notWord.ReplaceAllString(strings.ToLower(norm.NFC.String(name)), " "))
	if name = strings.Join(words, "_"); name != "" && name[0] >= '0' && name[0] <= '9' {
		name = "_" + name
	}
	return strings.ToValidUTF8(name[:min(len(name), maxNameBytes)], "")
}

// uniqueNames gives every column a different plain name: a, a_2, column_3.
func uniqueNames(columns []source.Column) []string {
	plain := make([]string, len(columns))
	for i, c := range columns {
		plain[i] = plainName(c.Name)
	}
	names := make([]string, len(columns))
	for i, base := range plain {
		if base == "" {
			base = fmt.Sprintf("column_%d", i+1)
		}
		name := base
		for n := 2; slices.Contains(names[:i], name) || name != plain[i] && slices.Contains(plain, name); n++ {
			name = fmt.Sprintf("%s_%d", base, n)
		}
		names[i] = name
	}
	return names
}

func (j *Job) tableName() (string, error) {
	if j.Table != "" {
		return strings.TrimPrefix(j.Table, "public."), nil
	}
	name := plainName(extensions.ReplaceAllString(filepath.Base(j.Paths[0]), ""))
	if name == "" {
		return "", errors.New("name the table with --table")
	}
	return name, nil
}

func quote(name string) string { return expr.QuoteIdentifier(name) }
