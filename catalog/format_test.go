package catalog

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"testing"
)

// A field that has been renamed or retyped would read as empty, which no query need notice.
func TestCommittedRecordsAreWrittenAgainAlike(t *testing.T) {
	data := must(os.ReadFile(fmt.Sprintf("../test/storage/testdata/format-%d/manifest", FormatVersion)))
	for data = data[headerSize:]; len(data) > 0; {
		var r record
		check(t, json.Unmarshal(unframe(data), &r))
		again := must(r.framed())
		if !bytes.HasPrefix(data, again) {
			t.Fatalf("was %s\nis  %s", unframe(data), unframe(again))
		}
		data = data[len(again):]
	}
}
