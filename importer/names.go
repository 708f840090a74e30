package importer

import (
	"errors"
	"fmt"
	"os"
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
	extensions = regexp.MustCompile(`(?i)(\.[a-z]+)?(\.(gz|gzip|zst|zstd|bz2|xz|zip))?$`)
)

// wordsOf turns "Order Date" into order_date.
func wordsOf(name string) string {
	return strings.Join(strings.Fields(notWord.ReplaceAllString(strings.ToLower(norm.NFC.String(name)), " ")), "_")
}

// plainName returns words that SQL takes without quotes.
func plainName(name string) string {
	if name = wordsOf(name); name != "" && name[0] >= '0' && name[0] <= '9' {
		name = "_" + name
	}
	return strings.ToValidUTF8(name[:min(len(name), maxNameBytes)], "")
}

// uniqueNames gives every column a different plain name: a, a_2, column_3.
func uniqueNames(given []string) []string {
	plain := make([]string, len(given))
	for i, name := range given {
		plain[i] = plainName(name)
	}
	names := make([]string, len(given))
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
		return j.Table, nil
	}
	path := j.Paths[0]
	_, missing := os.Stat(path)
	// A glob, or a part of a partitioned folder, is named after what holds it.
	for isGlob := missing != nil && source.IsGlob(path); isGlob && source.IsGlob(path); {
		path = filepath.Dir(path)
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		for path, _ = filepath.Abs(path); strings.Contains(filepath.Base(path), "="); {
			path = filepath.Dir(path)
		}
	}
	name := plainName(extensions.ReplaceAllString(filepath.Base(path), ""))
	if name == "" {
		return "", errors.New("name the table with --table")
	}
	return name, nil
}

func quote(name string) string { return expr.QuoteIdentifier(name) }
