// Package ship sends the work to the data. Where the tables under an aggregate or a join belong to a source.Host, it
// replaces that part of a plan by one scan of what the host makes of it.
//
// An aggregate comes back as partial totals, which an aggregate here combines:
//
//	Aggregate region: avg(price)               Project region, total / rows
//	  Join                               =>      Aggregate region: sum(total), sum(rows)
//	    Scan items                                 Scan (region, total, rows)
//	    Scan orders
//
// What a host refuses stays here, and the scan's Notes tell EXPLAIN why.
package ship

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/option"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/source"
)

// Shipper rewrites the plans of one statement.
type Shipper struct {
	Env       *expr.Env
	NewColumn func(name string, t vector.Type) *expr.Column
	// JoinMethod is the setting. A join that it forces stays here, unless a host runs that method too.
	JoinMethod option.JoinMethod
}

// Plan ships what it can of a plan whose joins, columns and samples are final.
func (s Shipper) Plan(n plan.Node) plan.Node {
	hosted := hostedScans(n)
	if len(hosted) == 0 {
		return n
	}
	host := hosted[0].Source.(source.Host)
	var shipped plan.Node
	var err error
	what := "aggregate"
	switch n := n.(type) {
	case *plan.Online:
		s.JoinMethod = n.Options.JoinMethod
	case *plan.Scan:
		s.noteFilters(host, n)
	case *plan.Aggregate:
		shipped, err = s.aggregate(host, n)
	case *plan.Estimate:
		shipped, err = s.estimate(host, n)
	case *plan.Join:
		what = "join"
		if shipped, err = s.join(host, n); err != nil && n.BySlice {
			// Its sides must stay scans of slices.
			plan.Walk(n, func(n plan.Node) {
				if scan, ok := n.(*plan.Scan); ok {
					s.Plan(scan)
				}
			})
			note(n, what, err)
			return n
		}
	}
	if shipped != nil {
		return shipped
	}
	for _, input := range n.Inputs() {
		*input = s.Plan(*input)
	}
	if err != nil {
		note(n, what, err)
	}
	return n
}

func hostedScans(n plan.Node) (scans []*plan.Scan) {
	plan.Walk(n, func(n plan.Node) {
		if scan, ok := n.(*plan.Scan); ok {
			if _, ok := scan.Source.(source.Host); ok {
				scans = append(scans, scan)
			}
		}
	})
	return scans
}

// note tells the first scan under n whose rows come from a host why n stays here.
func note(n plan.Node, what string, why error) {
	noted := false
	plan.Walk(n, func(n plan.Node) {
		scan, ok := n.(*plan.Scan)
		if !ok || noted {
			return
		}
		switch scan.Source.(type) {
		case source.Host, source.Taken:
			if text := fmt.Sprintf("Not pushed: the %s, because %v", what, why); !slices.Contains(scan.Notes, text) {
				scan.Notes = append(scan.Notes, text)
			}
			noted = true
		}
	})
}

func (s Shipper) noteFilters(host source.Host, scan *plan.Scan) {
	for _, filter := range scan.Filters {
		read := &source.Read{Table: scan.Table, Source: host}
		read.Read, read.Filters = scan.Read, []expr.Expr{filter}
		text := "Pushed: " + expr.String(filter)
		if _, err := host.Take(read, nil, s.Env); errors.Is(err, source.ErrOuterColumn) {
			text = "Pushed if its outer values allow: " + expr.String(filter)
		} else if err != nil {
			text = fmt.Sprintf("Not pushed: %s, because %v", expr.String(filter), err)
		}
		scan.Notes = append(scan.Notes, text)
	}
}

// join ships a join whose result is needed whole, unless that is more rows than its sides.
func (s Shipper) join(host source.Host, n *plan.Join) (plan.Node, error) {
	c := converter{Shipper: s}
	work, err := c.convert(n)
	switch {
	case err != nil:
		return nil, err
	case c.sampled:
		return nil, errors.New("its rows are sampled here")
	case n.Rows > c.scannedRows:
		return nil, errors.New("it gives more rows than it reads")
	}
	return c.scanOf(host, work, n.Columns(), n.Rows)
}

// scanOf returns the scan of some work's columns.
func (c *converter) scanOf(host source.Host, work source.Work, output []*expr.Column, rows float64) (plan.Node, error) {
	taken, err := host.Take(work, output, c.Env)
	if err != nil {
		return nil, err
	}
	scan := &plan.Scan{
		Table: &catalog.Table{Name: strings.Join(c.tables, ", ")}, Source: taken, Rows: rows,
		Sampled: c.sampled, Certain: c.certain, Notes: append(c.notes, "Remote SQL: "+taken.Text()),
	}
	for i, column := range output {
		scan.Table.Columns = append(scan.Table.Columns, catalog.Column{Name: column.Name, Type: column.Result})
		scan.Read = append(scan.Read, source.Column{Column: column, Index: i})
	}
	scan.Output = output
	return scan, nil
}
