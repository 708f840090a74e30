package sql

import (
	"iter"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// All yields every node of type N in a tree, such as each *pg.FuncCall, in no fixed order.
func All[N proto.Message](tree proto.Message) iter.Seq[N] {
	return func(yield func(N) bool) {
		for pending := []proto.Message{tree}; len(pending) > 0; pending = append(pending[1:], children(pending[0])...) {
			if node, ok := pending[0].(N); ok && !yield(node) {
				return
			}
		}
	}
}

func children(node proto.Message) (below []proto.Message) {
	for field, v := range node.ProtoReflect().Range {
		switch {
		case field.Kind() != protoreflect.MessageKind:
		case field.IsList():
			for i := range v.List().Len() {
				below = append(below, v.List().Get(i).Message().Interface())
			}
		default:
			below = append(below, v.Message().Interface())
		}
	}
	return below
}

// Mention is a place where a query names a relation: the bytes from Location to End of the text that was parsed.
type Mention struct {
	*pg.RangeVar
	End int
}

// Mentions lists, in order, where a query that was parsed from text names anything but its own WITH queries.
func Mentions(query *pg.Node, text string) (mentions []Mention) {
	var visit func(node proto.Message, local []string)
	visit = func(node proto.Message, local []string) {
		switch n := node.(type) {
		case *pg.WithClause:
			// Its SELECT has visited it.
			return
		case *pg.RangeVar:
			if n.Schemaname != "" || !slices.Contains(local, n.Relname) {
				mentions = append(mentions, Mention{n, nameEnd(text, int(n.Location))})
			}
		case *pg.SelectStmt:
			outer := len(local)
			for _, item := range n.WithClause.GetCtes() {
				local = append(slices.Clip(local), item.GetCommonTableExpr().Ctename)
			}
			for i, item := range n.WithClause.GetCtes() {
				if n.WithClause.Recursive {
					visit(item, local)
				} else {
					visit(item, local[:outer+i])
				}
			}
		}
		for _, child := range children(node) {
			visit(child, local)
		}
	}
	visit(query, nil)
	slices.SortFunc(mentions, func(a, b Mention) int { return a.End - b.End })
	return mentions
}

// nameEnd returns the end of the dotted name that starts at an offset.
func nameEnd(text string, start int) int {
	for l := (lexer{text: text, at: start}); ; {
		if part := l.next(); !l.next().is(".") {
			return part.end()
		}
	}
}
