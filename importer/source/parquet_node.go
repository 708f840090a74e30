package source

import (
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

// Parquet stores a nested column as its leaves. Each value has a definition level, which says how far down its path
// exists, and a repetition level, which says which list it continues. A NULL or an empty list takes one value of every
// leaf under it. So the first leaf under a node tells what comes next, and the rows are put together again as JSON.

// node is a column, or a part of one.
type node struct {
	column   *parquet.Column
	children []*node
	leaves   []*leaf
	// key is its name as JSON. scratch and write make JSON of a leaf's value.
	key     []byte
	scratch vector.Vector
	write   value.Appender
}

func newNode(c *parquet.Column) *node {
	n := &node{column: c, key: quoteJSON(nil, []byte(c.Name()))}
	if c.Leaf() {
		l := &leaf{column: c, index: c.Index()}
		l.typ, l.add = parquetType(c.Type())
		n.leaves, n.write = []*leaf{l}, value.JSONAppender(new(value.Context), l.typ)
	}
	for _, child := range c.Columns() {
		n.children = append(n.children, newNode(child))
		n.leaves = append(n.leaves, n.children[len(n.children)-1].leaves...)
	}
	return n
}

func quoteJSON(dst, text []byte) []byte {
	v := vector.New(vector.Text.Type())
	v.AppendBytes(text)
	return value.JSONAppender(nil, v.Type)(dst, v, 0)
}

func (n *node) isFlat() bool { return n.column.Leaf() && !n.column.Repeated() }

func (n *node) isUnsupported() bool {
	_, variant := annotation(n.column.Type()).(*format.VariantType)
	return variant || n.column.Leaf() && n.leaves[0].add == nil || slices.ContainsFunc(n.children, (*node).isUnsupported)
}

func (n *node) columnType() vector.Type {
	switch {
	case n.isUnsupported():
		return Unsupported
	case n.isFlat():
		return n.leaves[0].typ
	}
	return vector.JSONB.Type()
}

// read appends the values of some rows.
func (n *node) read(v *vector.Vector, rows int) (err error) {
	switch {
	case v.Type == Unsupported:
		v.Fill(vector.NullValue(Unsupported), rows)
	case n.isFlat():
		return n.leaves[0].read(v, rows)
	default:
		var text []byte
		for range rows {
			if text, err = n.appendField(text[:0]); err != nil {
				return err
			} else if string(text) == "null" {
				v.AppendNull()
			} else {
				v.AppendBytes(text)
			}
		}
	}
	return nil
}

func (l *leaf) read(v *vector.Vector, rows int) error {
	for rows > 0 {
		if err := l.need(); err != nil {
			return err
		}
		if len(l.ready) == 0 {
			rows -= l.whole.take(v, rows)
			continue
		}
		some := l.ready[:min(rows, len(l.ready))]
		for i := range some {
			if some[i].IsNull() {
				v.AppendNull()
			} else if err := l.add(v, &some[i]); err != nil {
				return err
			}
		}
		l.ready, rows = l.ready[len(some):], rows-len(some)
	}
	return nil
}

// isAbsent reports whether the node is NULL, or repeats no times, and if so moves past it.
func (n *node) isAbsent() (bool, error) {
	if err := n.leaves[0].need(); err != nil || n.leaves[0].ready[0].DefinitionLevel() >= n.column.MaxDefinitionLevel() {
		return false, err
	}
	for _, l := range n.leaves {
		if err := l.need(); err != nil {
			return false, err
		}
		l.ready = l.ready[1:]
	}
	return true, nil
}

// appendField appends a node whose parent exists.
func (n *node) appendField(dst []byte) ([]byte, error) {
	if n.column.Repeated() {
		return n.appendRepeats(dst, "[]", n.appendValue)
	}
	if absent, err := n.isAbsent(); absent || err != nil {
		return append(dst, "null"...), err
	}
	return n.appendValue(dst)
}

func (n *node) appendRepeats(dst []byte, brackets string, appendOne func([]byte) ([]byte, error)) ([]byte, error) {
	absent, err := n.isAbsent()
	dst = append(dst, brackets[0])
	for first, more := n.leaves[0], !absent; more && err == nil; {
		if dst, err = appendOne(dst); err == nil {
			err = first.fill()
		}
		if len(dst) > maxRowBytes {
			return nil, badValue("the value is too large")
		}
		if more = len(first.ready) > 0 && first.ready[0].RepetitionLevel() == n.column.MaxRepetitionLevel(); more {
			dst = append(dst, ',')
		}
	}
	return append(dst, brackets[1]), err
}

// appendValue appends a node that exists.
func (n *node) appendValue(dst []byte) (_ []byte, err error) {
	if n.column.Leaf() {
		n.scratch.Reset(n.leaves[0].typ)
		if err := n.leaves[0].read(&n.scratch, 1); err != nil || n.scratch.IsNull(0) {
			return append(dst, "null"...), err
		}
		return n.write(dst, &n.scratch, 0), nil
	}
	if inner := n.children[0]; len(n.children) == 1 && inner.column.Repeated() {
		switch annotation(n.column.Type()).(type) {
		case *format.MapType:
			if len(inner.children) == 2 {
				return inner.appendRepeats(dst, "{}", inner.appendPair)
			}
			return inner.appendField(dst)
		case *format.ListType:
			// Older writers have the repeated node be the element itself, and say so by these names.
			if name := inner.column.Name(); len(inner.children) == 1 && name != "array" &&
				!strings.HasSuffix(name, "_tuple") {
				return inner.appendRepeats(dst, "[]", inner.children[0].appendField)
			}
			return inner.appendField(dst)
		}
	}
	for i, child := range n.children {
		dst = append(append(append(dst, "{,"[min(i, 1)]), child.key...), ':')
		if dst, err = child.appendField(dst); err != nil {
			return nil, err
		}
	}
	return append(dst, '}'), nil
}

// appendPair appends an entry of a map, whose key must become a string.
func (n *node) appendPair(dst []byte) ([]byte, error) {
	start := len(dst)
	dst, err := n.children[0].appendField(dst)
	if err != nil {
		return nil, err
	}
	if dst[start] != '"' {
		dst = quoteJSON(dst[:start], dst[start:])
	}
	return n.children[1].appendField(append(dst, ':'))
}
