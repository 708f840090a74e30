package source

import (
	"bytes"
	"errors"
)

// headBytes is enough of a file to tell its format by.
const headBytes = 1024

func hasAt(head []byte, offset int, magic string) bool {
	return len(head) >= offset && bytes.HasPrefix(head[offset:], []byte(magic))
}

func isZip(head []byte) bool { return hasAt(head, 0, "PK\x03\x04") || hasAt(head, 0, "PK\x05\x06") }

func isTar(head []byte) bool { return hasAt(head, 257, "ustar\x00") || hasAt(head, 257, "ustar  \x00") }

// isParquet also holds for a file that has been cut off, so that it is reported as such, but not for text.
func isParquet(head []byte) bool {
	return hasAt(head, 0, "PAR1") && bytes.ContainsAny(head[:min(len(head), 16)], "\x00\x15")
}

const (
	export = "; export it as Parquet or CSV"
	unpack = "; unpack it first"
	resave = "; save the sheet as CSV or .xlsx"
)

var unreadable = []struct {
	offset      int
	magic, what string
}{
	{0, "ARROW1\x00", "in the Arrow (Feather) format" + export},
	{0, "FEA1\x00", "in the Feather format" + export},
	{0, "\xff\xff\xff\xff", "an Arrow stream" + export},
	{0, "Obj\x01", "in the Avro format" + export},
	{0, "PARE\x15", "encrypted Parquet" + export},
	{0, "SQLite format 3\x00", "an SQLite database" + export},
	{4, "Standard Jet DB", "an Access database" + export},
	{4, "Standard ACE DB", "an Access database" + export},
	{0, "PGDMP\x01", "an archive of pg_dump; load it with pg_restore"},
	{0, "\x89HDF\r\n", "in the HDF5 format" + export},
	{0, "\x93NUMPY", "a NumPy array" + export},
	{0, "\x80\x04\x95", "a Python pickle" + export},
	{0, "\x80\x05\x95", "a Python pickle" + export},
	{0, "X\n\x00\x00\x00", "R data" + export},
	{0, "RDX3\nX", "R data" + export},
	{0, "RDX2\nX", "R data" + export},
	{0, "<stata_dta>", "Stata data" + export},
	{0, "$FL2@(#)", "SPSS data" + export},
	{0, "$FL3@(#)", "SPSS data" + export},
	{12, "\xc2\xea\x81\x60", "SAS data" + export},
	{0, "<?xml ", "XML" + export},
	{0, "<!DOCTYPE html", "a web page, and not the data that it may lead to"},
	{0, "<!doctype html", "a web page, and not the data that it may lead to"},
	{0, "%PDF-", "a PDF document"},
	{0, "\x89PNG", "an image"},
	{0, "\xff\xd8\xff", "an image"},
	{0, "\xd0\xcf\x11\xe0", "an old (.xls) or encrypted Excel workbook" + resave},
	{30, "mimetypeapplication/vnd.oasis", "an OpenDocument file" + resave},
	{0, "7z\xbc\xaf", "a 7-Zip archive" + unpack},
	{0, "Rar!\x1a", "a RAR archive" + unpack},
	{0, "\x04\x22\x4d\x18", "compressed with LZ4" + unpack},
	{0, "\xff\x06\x00\x00sNaPpY", "compressed with Snappy" + unpack},
	{0, "\x1f\x9d", "compressed with compress" + unpack},
}

// refuseByFormat names a format that cannot be read, which would otherwise be taken for text in some strange encoding.
func refuseByFormat(head []byte) error {
	for _, format := range unreadable {
		if hasAt(head, format.offset, format.magic) {
			return errors.New("the file is " + format.what)
		}
	}
	// These two have only a few letters for a mark, with which text could start too.
	isBinary := bytes.IndexByte(head, 0) >= 0
	switch {
	case isBinary && hasAt(head, 0, "ORC"):
		return errors.New("the file is in the ORC format" + export)
	case isBinary && hasAt(head, 8, "DUCK"):
		return errors.New("the file is a DuckDB database" + export)
	}
	return nil
}
