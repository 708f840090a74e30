package engine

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
	"oagsrv/sql"
)

func init() {
	register[*pg.ExplainStmt](command{describe: (*call).describeExplain, start: (*call).explain})
}

func (c *call) describeExplain() (d description, err error) {
	if inner := c.inner(c.statement.Node.GetExplainStmt().Query); isPlanned(inner.statement) {
		d, err = inner.describeParameters()
	}
	d.columns = textColumns("QUERY PLAN")
	return d, err
}

func (c *call) explain() (outcome, error) {
	node := c.statement.Node.GetExplainStmt()
	analyze, err := explainOptions(node.Options)
	if err != nil {
		return outcome{}, err
	}
	target, err := c.inner(node.Query).executed()
	switch {
	case err != nil:
		return outcome{}, err
	case !isPlanned(target.statement):
		return outcome{}, pgerr.Unsupported("EXPLAIN of a statement other than SELECT, INSERT or DELETE")
	case analyze && target.statement.Node.GetSelectStmt() == nil:
		return outcome{}, pgerr.Unsupported("EXPLAIN ANALYZE of INSERT or DELETE").WithHint("Explain the SELECT that finds the rows.")
	}
	lines, err := target.planLines(analyze)
	cells := make([][]string, len(lines))
	for i, line := range lines {
		cells[i] = []string{line}
	}
	return textRows("EXPLAIN", textColumns("QUERY PLAN"), cells...), err
}

func (c *call) planLines(analyze bool) ([]string, error) {
	began, sc := time.Now(), c.scope()
	defer sc.release()
	bound, err := planner.Plan(c.statement, sc.Context)
	if err != nil {
		return nil, err
	}
	if !analyze {
		for _, n := range bound.Notices {
			c.tell("NOTICE", n)
		}
		return explain.Lines(bound.Query, nil), nil
	}
	planned, s := time.Now(), newStream(c.Session.ctx, sc, bound.Query)
	defer s.close()
	s.analyze, s.reports = true, false
	for err == nil {
		_, err = s.next(c.ctx)
	}
	if !errors.Is(err, io.EOF) {
		return nil, err
	}
	took := time.Since(planned)
	s.result.Close()
	return append(explain.Lines(bound.Query, s.result.Actuals()),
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
