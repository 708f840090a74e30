package copyio

import (
	"bytes"
	"fmt"
	"strings"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
)

func badFormat(format string, args ...any) *pgerr.Error {
	return pgerr.New(pgerr.BadCopyFileFormat, format, args...)
}

func atLine(err error, table string, line int64) *pgerr.Error {
	e := *pgerr.From(err)
	e.Where = fmt.Sprintf("COPY %s, line %d", table, line)
	return &e
}

// explain says where in the input an error is, and what might help.
func (w *worker) explain(bad rowError) error {
	f, binary := w.fields, w.load.Options.Format.IsBinary()
	line, text := f.locate(bad.row)
	e := atLine(bad.err, w.load.Table, line)
	if bad.column != noColumn {
		e.Where += ", column " + w.load.Columns[bad.column].Name
	}
	if binary {
		return e
	}
	shown := text
	if bad.column != noColumn {
		shown = f.column(bad.column).Bytes(bad.row)
	}
	if value.FirstInvalid(shown) < 0 {
		e.Where += `: "` + abridge(shown) + `"`
	}
	if hint := w.importHint(e.Code, line, text); hint != "" {
		e.Hint = strings.TrimSpace(e.Hint + " " + hint)
	}
	return e
}

func abridge(text []byte) string {
	const most = 100
	if len(text) <= most {
		return string(text)
	}
	return strings.ToValidUTF8(string(text[:most]), "") + "..."
}

// importHint guesses why a line that a person or a spreadsheet wrote is not what COPY wants.
func (w *worker) importHint(code pgerr.Code, line int64, text []byte) string {
	start := string(text[:min(len(text), 3)])
	switch {
	case line == 1 && (strings.HasPrefix(start, "\x1f\x8b") || start == "\x28\xb5\x2f" || start == "PAR"):
		return "The file seems to be compressed or Parquet, which oagsrv import reads."
	case line == 1 && (strings.HasPrefix(start, "\xff\xfe") || strings.HasPrefix(start, "\xfe\xff")):
		return "The file is in UTF-16, which oagsrv import reads."
	case line == 1 && start == "\ufeff":
		return "The file starts with a byte-order mark, which oagsrv import skips."
	case code == pgerr.CharacterNotInRepertoire:
		return "Name the file's encoding with the ENCODING option, or load it with oagsrv import."
	case len(text) == 0:
		return "The line is empty; oagsrv import skips empty lines."
	case len(w.load.Columns) > 1 && bytes.IndexByte(text, w.load.Options.delimiter) < 0 && bytes.ContainsAny(text, ",;\t|"):
		return "The file seems to have another delimiter. Give DELIMITER, or let oagsrv import find it."
	case line == 1 && !w.load.Options.header:
		return "If this line holds column names, add the HEADER option, or load the file with oagsrv import."
	case code == pgerr.InvalidTextRepresentation || code == pgerr.InvalidDatetimeFormat ||
		code == pgerr.DatetimeFieldOverflow:
		return "oagsrv import reads more spellings of numbers, dates and missing values."
	default:
		return ""
	}
}
