package command

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
	"oagsrv/planner"
	"oagsrv/planner/explain"
	"oagsrv/server/query"
	"oagsrv/sql"
)

func init() {
	Register[*pg.ExplainStmt](Command{Describe: (*Call).describeExplain, Start: (*Call).explain})
}

func (c *Call) describeExplain() (d Description, err error) {
	if inner := c.Inner(c.Statement.Node.GetExplainStmt().Query); isPlanned(inner.Statement) {
		d, err = inner.DescribeParameters()
	}
	d.Columns = TextColumns("QUERY PLAN")
	return d, err
}

func (c *Call) explain() (Result, error) {
	node := c.Statement.Node.GetExplainStmt()
	analyze, err := explainOptions(node.Options)
	if err != nil {
		return Result{}, err
	}
	target, err := c.Inner(node.Query).executed()
	switch {
	case err != nil:
		return Result{}, err
	case !isPlanned(target.Statement):
		return Result{}, pgerr.Unsupported("EXPLAIN of a statement other than SELECT, INSERT or DELETE")
	case analyze && target.Statement.Node.GetSelectStmt() == nil:
		return Result{}, pgerr.Unsupported("EXPLAIN ANALYZE of INSERT or DELETE").WithHint("Explain the SELECT that finds the rows.")
	}
	lines, err := target.planLines(analyze)
	cells := make([][]string, len(lines))
	for i, line := range lines {
		cells[i] = []string{line}
	}
	return TextRows("EXPLAIN", TextColumns("QUERY PLAN"), cells...), err
}

func (c *Call) planLines(analyze bool) ([]string, error) {
	began, sc := time.Now(), c.scope()
	defer sc.Release()
	bound, err := planner.Plan(c.Statement, sc.Context)
	if err != nil {
		return nil, err
	}
	if !analyze {
		for _, n := range bound.Notices {
			c.Session.Tell("NOTICE", n)
		}
		return explain.Lines(bound.Query, nil), nil
	}
	planned, s := time.Now(), query.NewStream(c.Life, sc, bound.Query)
	defer s.Close()
	s.Analyze, s.Reports = true, false
	for err == nil {
		_, err = s.Next(c.Ctx)
	}
	if !errors.Is(err, io.EOF) {
		return nil, err
	}
	took := time.Since(planned)
	return append(explain.Lines(bound.Query, s.Actuals()),
		fmt.Sprintf("Planning Time: %.3f ms", planned.Sub(began).Seconds()*1000),
		fmt.Sprintf("Execution Time: %.3f ms", took.Seconds()*1000)), nil
}

func explainOptions(options []*pg.Node) (analyze bool, err error) {
	for _, node := range options {
		o := node.GetDefElem()
		text := sql.Literal(o.Arg)
		on, isBool := option.ParseBool(text)
		if o.Arg == nil {
			on, isBool = true, true
		}
		switch o.Defname {
		case "format":
			if !strings.EqualFold(text, "text") {
				return false, pgerr.Unsupported("EXPLAIN (FORMAT %s)", text).At(int(o.Location))
			}
		case "analyze", "verbose", "costs", "settings", "buffers", "wal", "timing", "summary":
			if !isBool {
				return false, pgerr.New(pgerr.SyntaxError, "%s requires a Boolean value", o.Defname)
			}
			if o.Defname == "analyze" {
				analyze = on
			}
		default:
			return false, pgerr.New(pgerr.SyntaxError, "unrecognized EXPLAIN option %q", o.Defname).At(int(o.Location))
		}
	}
	return analyze, nil
}
