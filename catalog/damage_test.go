package catalog

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// closedDirectory returns a directory with tables "hurt" and "whole", and the path of hurt's one file.
func closedDirectory(t *testing.T) (dir, hurt string) {
	dir = filepath.Join(t.TempDir(), "data")
	s := openStore(t, dir)
	createTable(t, s, everyKind("hurt"))
	createTable(t, s, numbersTable("whole"))
	batches, _ := generate(0, 300)
	insert(t, s, "hurt", batches...)
	insert(t, s, "whole", numbers(0, 1000))
	insert(t, s, "whole", numbers(1000, 1001))
	hurt = s.dir.pathOf(latest(t, s, "hurt").Segments[0].file)
	check(t, s.Close())
	return dir, hurt
}

// eachDamage writes many spoiled versions of a file in turn, and at last removes it.
func eachDamage(t *testing.T, path string, visit func()) {
	whole := must(os.ReadFile(path))
	for i := len(whole) - 1; i >= 0; i -= 1 + min(i, len(whole)-i)/8 {
		flipped := slices.Clone(whole)
		flipped[i] ^= 0x10
		for _, data := range [][]byte{flipped, whole[:i]} {
			check(t, os.WriteFile(path, data, 0o600))
			visit()
		}
	}
	check(t, os.Remove(path))
	visit()
}

func wantNamed(t *testing.T, err error, path string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), path) {
		t.Fatalf("got error %v, want one that names %s", err, path)
	}
}

func TestADamagedSegmentFailsOnlyItsTable(t *testing.T) {
	dir, hurt := closedDirectory(t)
	eachDamage(t, hurt, func() {
		s := openStore(t, dir)
		_, err := firstColumn(latest(t, s, "hurt"))
		wantCode(t, err, pgerr.DataCorrupted)
		wantNamed(t, err, hurt)
		wantNumbers(t, latest(t, s, "whole"), sequence(0, 1001))
		check(t, s.Close())
		check(t, Verify(t.Context(), dir, func(c Checked) {
			if (len(c.Damage) > 0) != (c.Table.Name == "hurt") {
				t.Fatalf("table %s: %v", c.Table.Name, c.Damage)
			}
		}))
	})
	wantNamed(t, Backup(t.Context(), dir, t.TempDir()), hurt)
	s := openStore(t, dir)
	check(t, inTxn(s, func(tx *Txn) error { return tx.Truncate(latest(t, s, "hurt").OID) }))
	wantNumbers(t, latest(t, s, "hurt"), nil)
}

func TestADamagedManifestIsRefusedAndCostsNoFile(t *testing.T) {
	dir, hurt := closedDirectory(t)
	path := filepath.Join(dir, manifestName)
	eachDamage(t, path, func() {
		_, err := Open(dir, Options{})
		wantNamed(t, err, path)
		wantNamed(t, Verify(t.Context(), dir, func(Checked) {}), path)
		must(os.Stat(hurt))
	})
}

func TestTruncationUnderARunningScan(t *testing.T) {
	dir, hurt := closedDirectory(t)
	s := openStore(t, dir)
	table := latest(t, s, "hurt")
	check(t, table.Err())
	check(t, os.Truncate(hurt, 0))
	err := table.Segments[0].Column(table.Columns[0]).Read(new(vector.Vector), 0, 1, nil)
	wantCode(t, err, pgerr.DataCorrupted)
	wantNamed(t, err, hurt)
}

func TestASecondServerAndANewerFormatAreRefused(t *testing.T) {
	dir, _ := closedDirectory(t)
	s := openStore(t, dir)
	_, err := Open(dir, Options{})
	wantCode(t, err, pgerr.ObjectInUse)
	check(t, s.Close())

	data := must(os.ReadFile(s.dir.manifestPath()))
	data[len("OAGSRVDB")]++
	check(t, os.WriteFile(s.dir.manifestPath(), data, 0o600))
	_, err = Open(dir, Options{})
	wantCode(t, err, pgerr.ObjectNotInPrerequisiteState)
}

func TestFilesArePrivate(t *testing.T) {
	dir, _ := closedDirectory(t)
	backup := filepath.Join(t.TempDir(), "backup")
	check(t, Backup(t.Context(), dir, backup))
	for _, root := range []string{dir, backup} {
		check(t, filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
			if mode := must(entry.Info()).Mode(); mode&0o077 != 0 {
				t.Errorf("%s has mode %v", path, mode)
			}
			return err
		}))
	}
}
