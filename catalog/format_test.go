package catalog

import (
	"bytes"
	"encoding/json"
	"fmt"
	"testing"

	"oagsrv/catalog/commitlog"
	"oagsrv/catalog/vfs"
)

// A field that has been renamed or retyped would read as empty, which no query need notice.
func TestCommittedRecordsAreWrittenAgainAlike(t *testing.T) {
	for version := 1; version <= FormatVersion; version++ {
		path := fmt.Sprintf("../test/storage/testdata/format-%d/manifest", version)
		_, err := commitlog.Read(vfs.OS{}, path, func(data []byte) bool {
			var r record
			check(t, json.Unmarshal(data, &r))
			if again := must(json.Marshal(r)); !bytes.Equal(data, again) {
				t.Fatalf("was %s\nis  %s", data, again)
			}
			return true
		})
		check(t, err)
	}
}
