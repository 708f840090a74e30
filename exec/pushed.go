package exec

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/planner/plan"
	"oagsrv/source"
)

// pushed is what the nodes above tell the scans below.
type pushed struct {
	keys []source.KeyFilter
	// bySlice makes the scan that the rows stream from read in a random order, which is order if that is set.
	bySlice bool
	order   *source.Order
	// bandBy lists the keys of what has outgrown the cache. That scan is a sample.Banded if one follows its load order.
	bandBy []*expr.Column
	// first says that only the first rows in some order are needed, and steps that an Estimate takes the rows.
	// Both hold only for a scan that is right below.
	first *source.First
	steps bool
}

// onlyFor leaves out what does not hold for a node, such as the filters on columns that it does not have.
func (p pushed) onlyFor(node plan.Node) pushed {
	switch node.(type) {
	case *plan.Scan, *plan.Project:
	default:
		p.first, p.steps = nil, false
	}
	if len(p.keys) == 0 {
		return p
	}
	columns := node.Columns()
	p.keys = slices.DeleteFunc(slices.Clone(p.keys), func(f source.KeyFilter) bool {
		return slices.ContainsFunc(f.Keys, func(key *expr.Column) bool { return expr.PlaceOf(columns, key) < 0 })
	})
	return p
}

// under rewrites the keys for the input of a node that computes its columns. Those that it computes are dropped.
func (p pushed) under(computed []plan.Computed) pushed {
	filters := p.keys
	p.keys, p.bandBy = nil, passedThrough(p.bandBy, computed)
	if first := p.first; first != nil {
		if p.first = nil; len(passedThrough([]*expr.Column{first.Column}, computed)) > 0 {
			p.first = new(*first)
			p.first.Column = passedThrough([]*expr.Column{first.Column}, computed)[0]
		}
	}
	for _, f := range filters {
		if keys := passedThrough(f.Keys, computed); len(keys) == len(f.Keys) {
			f.Keys = keys
			p.keys = append(p.keys, f)
		}
	}
	return p
}

// passedThrough returns the sources of those of the columns that are plain copies.
func passedThrough(columns []*expr.Column, computed []plan.Computed) (copied []*expr.Column) {
	for _, c := range columns {
		if at := expr.PlaceOf(plan.ColumnsOf(computed), c); at >= 0 {
			if from, ok := computed[at].Expr.(*expr.Column); ok {
				copied = append(copied, from)
			}
		}
	}
	return copied
}
