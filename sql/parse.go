// Package sql turns text into syntax trees.
//
// The grammar is PostgreSQL's own, through pg_query. A pass over the tokens comes first. It refuses text that would
// overflow the C parser's stack, and overwrites the ONLINE syntax with spaces, so that every offset in a tree or an
// error is still an offset in the user's text.
package sql

import (
	"errors"
	"strings"
	"unicode/utf8"

	pg "github.com/pganalyze/pg_query_go/v6"
	"github.com/pganalyze/pg_query_go/v6/parser"
	"google.golang.org/protobuf/proto"

	"oagsrv/internal/pgerr"
)

// Parse returns the statements of text, leaving out empty ones. Positions count from the start of text.
func Parse(text string) ([]*Statement, error) { return parse(text, false) }

// ParseView parses the stored Definition of a view. That of an online view is ONLINE whether or not it says so.
func ParseView(definition string, online bool) (*Statement, error) {
	statements, err := parse(definition, online)
	if err != nil {
		return nil, err
	}
	if len(statements) != 1 || statements[0].Node.GetSelectStmt() == nil {
		return nil, pgerr.New(pgerr.InvalidObjectDefinition, "a view's definition must be one query")
	}
	return statements[0], nil
}

// ParseExpression parses the text of one expression, such as a column's default.
func ParseExpression(text string) (*pg.Node, error) {
	statement, err := ParseView("SELECT "+text, false)
	if err != nil {
		return nil, err
	}
	targets := statement.Node.GetSelectStmt().TargetList
	if len(targets) != 1 {
		return nil, pgerr.New(pgerr.SyntaxError, "%q is not one expression", text)
	}
	return targets[0].GetResTarget().Val, nil
}

// ExpressionText returns SQL that ParseExpression reads back as the same expression.
func ExpressionText(node *pg.Node) (string, error) {
	query := &pg.SelectStmt{TargetList: []*pg.Node{pg.MakeResTargetNodeWithVal(node, 0)}, Op: pg.SetOperation_SETOP_NONE}
	raw := &pg.RawStmt{Stmt: &pg.Node{Node: &pg.Node_SelectStmt{SelectStmt: query}}}
	text, err := pg.Deparse(&pg.ParseResult{Version: treeVersion(), Stmts: []*pg.RawStmt{raw}})
	return strings.TrimPrefix(text, "SELECT "), err
}

// treeVersion is the version that the deparser insists on finding in a tree.
func treeVersion() int32 {
	tree, _ := pg.Parse("")
	return tree.GetVersion()
}

func parse(text string, online bool) ([]*Statement, error) {
	if !utf8.ValidString(text) || strings.IndexByte(text, 0) >= 0 {
		return nil, pgerr.New(pgerr.CharacterNotInRepertoire, `invalid byte sequence for encoding "UTF8"`)
	}
	tokens, err := boundedTokens(text)
	if err != nil || len(tokens) == 0 {
		return nil, err
	}
	lift := &lifter{text: text}
	var statements []*Statement
	for _, part := range splitStatements(tokens) {
		statement, err := lift.statement(part, online)
		if err != nil {
			return nil, err
		}
		statements = append(statements, statement)
	}
	tree, err := parseTree(lift.result(), text)
	if err != nil {
		return nil, err
	}
	if len(tree.Stmts) != len(statements) {
		return nil, pgerr.Unsupported("a statement that contains other statements")
	}
	for i, raw := range tree.Stmts {
		if err := statements[i].attach(raw.Stmt); err != nil {
			return nil, err
		}
	}
	return statements, nil
}

// splitStatements cuts tokens at the semicolons outside parentheses.
func splitStatements(tokens []token) (parts [][]token) {
	start, depth := 0, 0
	for i := 0; i <= len(tokens); i++ {
		if i < len(tokens) && (depth > 0 || !tokens[i].is(";")) {
			depth += tokens[i].nesting()
			continue
		}
		if i > start {
			parts = append(parts, tokens[start:i])
		}
		start = i + 1
	}
	return parts
}

// parseTree runs the C parser on lifted, which has the same byte offsets as original.
func parseTree(lifted, original string) (*pg.ParseResult, error) {
	encoded, err := parser.ParseToProtobuf(lifted)
	if failure, ok := errors.AsType[*parser.Error](err); ok {
		offset := byteOffset(lifted, failure.Cursorpos)
		return nil, explain(pgerr.New(grammarCode(failure.Message), "%s", failure.Message).At(offset), original, offset)
	} else if err != nil {
		return nil, err
	}
	tree := &pg.ParseResult{}
	// One unit of depth is at most a few nested messages.
	return tree, proto.UnmarshalOptions{RecursionLimit: 8 * MaxDepth}.Unmarshal(encoded, tree)
}

// explain adds a hint to the error of options that follow a query without ONLINE.
func explain(err *pgerr.Error, text string, offset int) error {
	if offset >= 0 {
		if rest := (lexer{text: text, at: offset}); rest.next().is("with") && rest.next().is("(") {
			return err.WithHint("Only SELECT ONLINE takes options in a trailing WITH (...).")
		}
	}
	return err
}

// grammarCode recovers the SQLSTATE, which pg_query does not pass on.
func grammarCode(message string) pgerr.Code {
	switch {
	case strings.HasPrefix(message, "memory exhausted"):
		return pgerr.StatementTooComplex
	case strings.Contains(message, " at or near "):
		return pgerr.SyntaxError
	case strings.HasPrefix(message, "frame "):
		return pgerr.WindowingError
	case strings.HasPrefix(message, "invalid byte sequence"):
		return pgerr.CharacterNotInRepertoire
	case strings.HasPrefix(message, "precision for type float"):
		return pgerr.InvalidParameterValue
	case strings.Contains(message, "supported"), strings.Contains(message, "implemented"):
		return pgerr.FeatureNotSupported
	}
	return pgerr.SyntaxError
}

// byteOffset converts a position that counts characters from 1. No position gives -1.
func byteOffset(text string, position int) int {
	if position <= 0 {
		return -1
	}
	for offset := range text {
		if position--; position == 0 {
			return offset
		}
	}
	return len(text)
}
