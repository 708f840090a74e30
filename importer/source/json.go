package source

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
)

var (
	jsonStart = regexp.MustCompile(`^(\[\s*)?\{\s*["}]`)
	jsonName  = regexp.MustCompile(`(?i)\.(jsonl?|ndjson)(\.\w+)?$`)
)

// infinity stands in for the Infinity that Python writes, which JSON has no spelling for. Its NaN becomes null.
const infinity = "1E+99999"

// maxKeys is the most columns that a table can have.
const maxKeys = 1600

// objects reads JSON objects as rows: one a line, or spread over lines, or in one array.
type objects struct {
	in     *bufio.Reader
	layout Layout
	keys   map[string]int
	// lines counts the line ends read, and line is where the latest object starts.
	lines, line int64
	previous    byte
	// wrapped says that the rows end with their array. count is how many there have been.
	inArray, wrapped bool
	count            int64
	object, text     []byte
	cells            []Cell
}

// newJSON takes the rows from a member of the first object, if one is named.
func newJSON(in *bufio.Reader, member string) (*objects, error) {
	o := &objects{in: in, keys: map[string]int{}, layout: Layout{Summary: "JSON Lines", Rows: -1}, wrapped: member != ""}
	if o.wrapped {
		return o, o.findMember(member)
	}
	return o, nil
}

func (o *objects) Layout() *Layout { return &o.layout }

func (o *objects) Fill(b *Block) error {
	err := b.fill(&o.text, &o.line, o.nextRow)
	if errors.Is(err, io.EOF) && o.count == 1 {
		gjson.ParseBytes(o.object).ForEach(func(key, member gjson.Result) bool {
			if member.IsArray() && member.Get("0").IsObject() {
				o.layout.Notes = append(o.layout.Notes,
					fmt.Sprintf("the file is one object; if the rows are its member %q, give --rows-key %s", key.Str,
						key.Str))
			}
			return true
		})
	}
	return err
}

// findMember reads up to and including the bracket that opens a member of the outermost object.
func (o *objects) findMember(name string) error {
	// The last string at depth 1 before a bracket is its key.
	var key []byte
	for depth, quoted, escaped := 0, false, false; ; {
		c, err := o.readByte()
		switch {
		case errors.Is(err, io.EOF):
			return fmt.Errorf("--rows-key: the outermost object has no array called %q", name)
		case err != nil:
			return err
		case quoted:
			if quoted, escaped = escaped || c != '"', !escaped && c == '\\'; len(key) <= 6*len(name)+1 {
				key = append(key, c)
			}
		case c == '"':
			quoted, key = true, append(key[:0], c)
		case c == '[' && depth == 1 && gjson.ParseBytes(key).Str == name:
			o.inArray = true
			return nil
		case c == '{' || c == '[':
			depth++
		case c == '}' || c == ']':
			depth--
		}
	}
}

func (o *objects) readByte() (byte, error) {
	c, err := o.in.ReadByte()
	if c == '\r' || c == '\n' && o.previous != '\r' {
		o.lines++
	}
	o.previous = c
	return c, err
}

// findObject reads up to and including an opening brace.
func (o *objects) findObject() error {
	for {
		c, err := o.readByte()
		switch o.line = o.lines + 1; {
		case errors.Is(err, io.EOF) && o.inArray:
			return &Error{Line: o.line, Problem: "the file ends inside an array"}
		case err != nil || c == '{':
			return err
		case c == ']' && o.wrapped:
			return io.EOF
		case c == '[' && !o.inArray, c == ']' && o.inArray:
			o.inArray = !o.inArray
		case strings.IndexByte(" \t\r\n,\x1a\x1e\xef\xbb\xbf", c) < 0:
			return &Error{Line: o.line, Problem: fmt.Sprintf("each row must be a JSON object, "+
				"but this one starts with %q", c)}
		}
	}
}

// readObject reads to the brace that matches the opening one.
func (o *objects) readObject() error {
	o.object = append(o.object[:0], '{')
	for depth, quoted, escaped := 1, false, false; depth > 0; {
		c, err := o.readByte()
		if errors.Is(err, io.EOF) || len(o.object) > maxRowBytes || quoted && c == '\n' {
			return &Error{Line: o.line, Problem: "the object that starts here is never closed"}
		} else if err != nil {
			return err
		}
		switch o.object = append(o.object, c); {
		case escaped:
			escaped = false
		case quoted:
			escaped, quoted = c == '\\', c != '"'
		case c == '"':
			quoted = true
		case bytes.HasSuffix(o.object, []byte("NaN")):
			o.object = append(o.object[:len(o.object)-len("NaN")], "null"...)
		case bytes.HasSuffix(o.object, []byte("Infinity")):
			o.object = append(o.object[:len(o.object)-len("Infinity")], infinity...)
		case c == '{':
			depth++
		case c == '}':
			depth--
		}
	}
	if problem := textProblem(o.object); problem != "" {
		return &Error{Line: o.line, Problem: problem}
	}
	if !json.Valid(o.object) {
		return &Error{Line: o.line, Problem: "invalid JSON: " + json.Unmarshal(o.object, new(json.RawMessage)).Error()}
	}
	return nil
}

func (o *objects) nextRow() (_ []Cell, err error) {
	if err = o.findObject(); err != nil {
		return nil, err
	}
	if err = o.readObject(); err != nil {
		return nil, err
	}
	clear(o.cells)
	o.count++
	gjson.ParseBytes(o.object).ForEach(func(key, member gjson.Result) bool {
		if problem := o.set(key.Str, member); problem != "" {
			err = &Error{o.line, strconv.Quote(key.Str), problem}
		}
		return err == nil
	})
	return o.cells, err
}

func (o *objects) set(key string, member gjson.Result) (problem string) {
	i, known := o.keys[key]
	if !known {
		if i = len(o.cells); i == maxKeys {
			return fmt.Sprintf("the objects have more than %d different keys", maxKeys)
		}
		o.keys[key], o.cells, o.layout.Columns = i, append(o.cells, Cell{}), append(o.layout.Columns, Column{Name: key})
	}
	if o.cells[i].Kind != Null {
		return "the object has this key twice"
	}
	text, kind := member.Raw, Exact
	switch member.Type {
	case gjson.Null:
		return ""
	case gjson.Number:
		if sign, infinite := strings.CutSuffix(text, infinity); infinite {
			text = sign + "Infinity"
		}
	case gjson.String:
		text, kind = member.Str, String
	case gjson.JSON:
		text, kind = member.Get("@ugly").Raw, String
	}
	start := len(o.text)
	o.text = append(o.text, text...)
	o.cells[i] = Cell{o.text[start:], kind}
	return textProblem(o.cells[i].Text)
}
