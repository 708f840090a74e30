package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// Found is the files that some paths stand for, in order.
type Found struct {
	Files []*File
	// Skipped names the marker, checksum and hidden files among them, which have no rows.
	Skipped []string

	ctx     context.Context
	options Options
	spool   spool
}

// Find takes files, folders, globs, and "-" for stdin. The caller closes the result.
func Find(ctx context.Context, paths []string, stdin io.Reader, o Options) (*Found, error) {
	found := &Found{ctx: ctx, options: o}
	if err := found.addPaths(paths, stdin); err != nil {
		found.Close()
		return nil, err
	}
	return found, nil
}

func (found *Found) addPaths(paths []string, stdin io.Reader) error {
	for _, path := range paths {
		before := len(found.Files) + len(found.Skipped)
		var err error
		switch info, missing := os.Stat(path); {
		case path == "-":
			err = found.addStream("standard input", stdin)
		case missing != nil && IsGlob(path):
			err = found.addGlob(path)
		case missing != nil:
			err = missing
		case info.IsDir():
			err = found.addFolder(path, []fs.FileInfo{info})
		case len(paths) > 1 && marker.MatchString(info.Name()):
			// The shell has expanded a glob.
			found.Skipped = append(found.Skipped, path)
		default:
			err = found.addFile(path, info, true)
		}
		if err != nil {
			return err
		}
		if len(found.Files)+len(found.Skipped) == before {
			return fmt.Errorf("%s: there are no files", path)
		}
	}
	if len(found.Files) == 0 {
		return fmt.Errorf("there are only files without rows, such as %s", found.Skipped[0])
	}
	return nil
}

// Close frees the temporary file.
func (found *Found) Close() {
	for _, f := range found.Files {
		f.Close()
	}
	found.spool.close()
}

// IsGlob reports whether a path has wildcards.
func IsGlob(path string) bool { return strings.ContainsAny(path, "*?[{") }

var (
	// marker matches what programs write beside their data.
	marker = regexp.MustCompile(`^_(SUCCESS|metadata|common_metadata|(started|committed)_\d+)$|_\$folder\$$|` +
		`(?i)\.(crc|md5|sha\d*)(sum)?$|^(md5|sha\d*|check)sums?(\.txt)?$`)
	// aside matches what people and their systems leave in a folder. A leading underscore hides a file from Spark too.
	aside = regexp.MustCompile(`(?i)^(\.|~\$|_[^=]*$)|^(thumbs\.db|desktop\.ini|(readme|licen[sc]e)(\.(md|txt|rst|html|pdf))?)$`)
)

// isAside reports whether any part of a path, within what the user named, keeps it out of an import.
func isAside(within string) bool {
	return slices.ContainsFunc(strings.Split(filepath.ToSlash(within), "/"), func(name string) bool {
		return name != "." && name != ".." && (marker.MatchString(name) || aside.MatchString(name))
	})
}

func (found *Found) addGlob(pattern string) error {
	matches, err := doublestar.FilepathGlob(pattern, doublestar.WithFailOnIOErrors())
	if err != nil {
		return fmt.Errorf("%s: %w", pattern, err)
	}
	slices.SortFunc(matches, compareNaturally)
	base, _ := doublestar.SplitPattern(filepath.ToSlash(pattern))
	walked := map[string]bool{}
	for _, path := range matches {
		// ** matches a folder and all that is in it.
		if walked[path] = true; walked[filepath.Dir(path)] && path != "." {
			continue
		}
		within, _ := filepath.Rel(base, path)
		if err := found.addEntry(path, within, nil); err != nil {
			return err
		}
	}
	return nil
}

// addFolder takes the folders that lead to path too, since a link may lead back to one.
func (found *Found) addFolder(path string, above []fs.FileInfo) error {
	entries, err := os.ReadDir(path)
	slices.SortFunc(entries, func(a, b fs.DirEntry) int { return compareNaturally(a.Name(), b.Name()) })
	if slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() == "_delta_log" || e.Name() == ".hoodie" }) {
		return fmt.Errorf("%s is a Delta Lake or Hudi table, "+
			"whose files may hold rows that have since been changed or deleted; "+
			"export it, or name the files with a glob such as '%s'", path, filepath.Join(path, "**", "*.parquet"))
	}
	for i := 0; i < len(entries) && err == nil; i++ {
		err = found.addEntry(filepath.Join(path, entries[i].Name()), entries[i].Name(), above)
	}
	return err
}

func (found *Found) addEntry(path, within string, above []fs.FileInfo) error {
	if isAside(within) {
		found.Skipped = append(found.Skipped, path)
		return nil
	}
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return err
	case info.IsDir() && !slices.ContainsFunc(above, func(other fs.FileInfo) bool { return os.SameFile(info, other) }):
		return found.addFolder(path, append(above, info))
	case !info.Mode().IsRegular() || info.Size() == 0:
		found.Skipped = append(found.Skipped, path)
		return nil
	}
	return found.addFile(path, info, false)
}

func (found *Found) addFile(path string, info fs.FileInfo, named bool) error {
	f := &File{Name: path, Size: info.Size(), Keys: keysOf(path), Named: named, path: path}
	if err := cmp.Or(context.Cause(found.ctx), f.open()); err != nil {
		return err
	}
	defer f.Close()
	if !info.Mode().IsRegular() {
		return found.addStream(path, f.data)
	}
	return found.add(f)
}

func (found *Found) addStream(name string, r io.Reader) error {
	f := &File{Name: name, Named: true}
	if err := found.spool.write(f, func(w io.Writer) error { _, err := io.Copy(w, r); return err }); err != nil {
		return errors.Join(fmt.Errorf("copying %s to a temporary file", name), err)
	}
	return found.add(f)
}

var keyName = regexp.MustCompile(`^[\pL_][\pL\pN_ .$%()-]*$`)

// keysOf reads the folders of a path as Hive and Spark write them. Of two with one name, the inner counts.
func keysOf(path string) (keys []Key) {
	unescape := func(text string) string {
		if plain, err := url.PathUnescape(text); err == nil {
			return plain
		}
		return text
	}
	for folder := range strings.SplitSeq(filepath.ToSlash(filepath.Dir(path)), "/") {
		name, value, ok := strings.Cut(folder, "=")
		if name = unescape(name); ok && keyName.MatchString(name) {
			keys = slices.DeleteFunc(keys, func(k Key) bool { return k.Name == name })
			keys = append(keys, Key{name, unescape(value), value == "__HIVE_DEFAULT_PARTITION__"})
		}
	}
	return keys
}

// compareNaturally puts part-2 before part-10, so that rows keep the order in which they were written.
func compareNaturally(a, b string) int {
	const digits = "0123456789"
	for x, y := a, b; x != "" && y != ""; {
		xRun, yRun := len(x)-len(strings.TrimLeft(x, digits)), len(y)-len(strings.TrimLeft(y, digits))
		xPart, yPart := strings.TrimLeft(x[:xRun], "0"), strings.TrimLeft(y[:yRun], "0")
		if xRun == 0 || yRun == 0 {
			xRun, yRun, xPart, yPart = 1, 1, x[:1], y[:1]
		}
		if order := cmp.Or(len(xPart)-len(yPart), strings.Compare(xPart, yPart)); order != 0 {
			return order
		}
		x, y = x[xRun:], y[yRun:]
	}
	return cmp.Or(len(a)-len(b), strings.Compare(a, b))
}
