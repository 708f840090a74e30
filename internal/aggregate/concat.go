package aggregate

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/flat"
	"oagsrv/internal/vector"
)

func init() {
	Register(Function{
		Name: "string_agg", SeesOrder: true, Recipe: concatRecipe,
		Overloads: []Overload{
			{[]vector.OID{vector.Text, vector.Text}, vector.Text}, {[]vector.OID{vector.Bytea, vector.Bytea}, vector.Bytea},
		},
		Arguments: func(args []expr.Expr, result vector.Type) ([]expr.Expr, error) {
			delimiter, err := expr.NewCoalesce(args[1], &expr.Const{Value: vector.Value{Type: result}})
			return []expr.Expr{args[0], delimiter}, err
		},
	})
	ListFunction = Register(Function{
		Name: "array_agg", SeesOrder: true, Recipe: concatRecipe,
		Overloads: []Overload{of(AnyElement, AnyArray)}, NeedsTypes: true,
		// Each value becomes an array of one, and joining their bytes joins the arrays.
		Arguments: func(args []expr.Expr, result vector.Type) ([]expr.Expr, error) {
			return []expr.Expr{&expr.Call{Name: expr.Array, Args: args, Result: result}}, nil
		},
	})
}

func concatRecipe(args []expr.Expr, _ vector.Type) (Recipe, error) {
	return AsExported(concatOf(args)), nil
}

func concatOf(args []expr.Expr) State {
	return State{Name: "concat", Args: args, New: func() Accumulator { return &concat{result: args[0].Type()} }}
}

// concat joins strings, each after its delimiter if there is a second argument.
type concat struct {
	result    vector.Type
	groups    []joined
	textBytes int64
}

// shortestText is the least room that a group gets, which saves short lists their first few moves.
const shortestText = 32

type joined struct {
	text []byte
	// firstDelimiter is the length of what precedes the first string. It is kept in case a merge puts others before.
	firstDelimiter int
	started        bool
}

func (c *concat) Grow(groups int) int64 {
	c.groups = flat.Grown(c.groups, groups)
	return flat.Bytes(c.groups) + c.textBytes
}

func (c *concat) Add(groups []int32, args []*vector.Vector, _ Counts) error {
	for i, group := range groups {
		var delimiter []byte
		if len(args) > 1 {
			delimiter = args[1].Bytes(i)
		}
		j := &c.groups[group]
		if !j.started {
			j.started, j.firstDelimiter = true, len(delimiter)
		}
		text := args[0].Bytes(i)
		start, middle := len(j.text), len(j.text)+len(delimiter)
		if middle+len(text) > cap(j.text) {
			c.grow(j, len(delimiter)+len(text))
		}
		if j.text = j.text[:middle+len(text)]; middle > start {
			copy(j.text[start:], delimiter)
		}
		copy(j.text[middle:], text)
	}
	return nil
}

// grow at least doubles a text's room. append adds only a quarter to a large buffer, which leaves four times as much
// garbage.
func (c *concat) grow(j *joined, more int) {
	c.textBytes -= flat.Bytes(j.text)
	j.text = slices.Grow(j.text, max(more, len(j.text), shortestText))
	c.textBytes += flat.Bytes(j.text)
}

func (c *concat) Types() []vector.Type { return []vector.Type{c.result, vector.Bytea.Type()} }

func (c *concat) Export(dst []*vector.Vector, groups []int32) error {
	size := 0
	for _, group := range groups {
		size += len(c.groups[group].text)
	}
	dst[0].Data = slices.Grow(dst[0].Data, size)
	for _, group := range groups {
		j := c.groups[group]
		dst[0].AppendBytes(j.text[j.firstDelimiter:])
		dst[1].AppendBytes(j.text[:j.firstDelimiter])
	}
	return nil
}
