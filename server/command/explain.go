package command

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner"
	"oagsrv/planner/explain"
	"oagsrv/planner/plan"
	"oagsrv/server/query"
	"oagsrv/sql"
)

func init() {
	Register[*pg.ExplainStmt](Command{Describe: (*Call).describeExplain, Start: (*Call).explain})
}

// explainOptions are those that make a difference.
type explainOptions struct{ analyze, json bool }

func readExplainOptions(list []*pg.Node) (options explainOptions, err error) {
	for _, node := range list {
		o := node.GetDefElem()
		text := strings.ToLower(cmp.Or(sql.Literal(o.Arg), "true"))
		on, isBool := option.ParseBool(text)
		switch o.Defname {
		case "format":
			if options.json = text == "json"; text != "text" && text != "json" {
				return options, pgerr.Unsupported("EXPLAIN (FORMAT %s)", text).At(int(o.Location))
			}
		case "analyze", "verbose", "costs", "settings", "buffers", "wal", "timing", "summary":
			if !isBool {
				return options, pgerr.New(pgerr.SyntaxError, "%s requires a Boolean value", o.Defname)
			}
			if o.Defname == "analyze" {
				options.analyze = on
			}
		default:
			return options, pgerr.New(pgerr.SyntaxError, "unrecognized EXPLAIN option %q", o.Defname).At(int(o.Location))
		}
	}
	return options, nil
}

func (o explainOptions) columns() []Column {
	columns := TextColumns("QUERY PLAN")
	if o.json {
		columns[0].Type = vector.JSON.Type()
	}
	return columns
}

func (c *Call) describeExplain() (d Description, err error) {
	node := c.Statement.Node.GetExplainStmt()
	options, err := readExplainOptions(node.Options)
	if inner := c.Inner(node.Query); err == nil && isPlanned(inner.Statement) {
		d, err = inner.DescribeParameters()
	}
	d.Columns = options.columns()
	return d, err
}

func (c *Call) explain() (Result, error) {
	node := c.Statement.Node.GetExplainStmt()
	options, err := readExplainOptions(node.Options)
	if err != nil {
		return Result{}, err
	}
	target, err := c.Inner(node.Query).executed()
	switch {
	case err != nil:
		return Result{}, err
	case !isPlanned(target.Statement):
		return Result{}, pgerr.Unsupported("EXPLAIN of a statement other than SELECT, INSERT, UPDATE or DELETE")
	case options.analyze && target.Statement.Node.GetSelectStmt() == nil:
		return Result{}, pgerr.Unsupported("EXPLAIN ANALYZE of INSERT, UPDATE or DELETE").
			WithHint("Explain the SELECT that finds the rows.")
	}
	lines, err := target.planLines(options)
	return TextRows("EXPLAIN", options.columns(), slices.Collect(slices.Chunk(lines, 1))...), err
}

func (c *Call) planLines(options explainOptions) ([]string, error) {
	began, sc := time.Now(), c.scope()
	defer sc.Release()
	bound, err := planner.Plan(c.Statement, sc.Context)
	if err != nil {
		return nil, err
	}
	if !options.analyze {
		for _, n := range bound.Notices {
			c.Session.Tell("NOTICE", n)
		}
		return options.write(bound.Query, nil), nil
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
	times := []explain.Field{
		{Name: "Planning Time", Value: float64(planned.Sub(began).Microseconds()) / 1000},
		{Name: "Execution Time", Value: float64(time.Since(planned).Microseconds()) / 1000},
	}
	return options.write(bound.Query, s.Actuals(), times...), nil
}

// write returns the rows of the result. times are in milliseconds.
func (o explainOptions) write(planned *plan.Query, actuals map[plan.Node]plan.Actual, times ...explain.Field) []string {
	if o.json {
		return []string{explain.JSON(planned, actuals, times...)}
	}
	lines := explain.Lines(planned, actuals)
	for _, t := range times {
		lines = append(lines, fmt.Sprintf("%s: %.3f ms", t.Name, t.Value))
	}
	return lines
}
