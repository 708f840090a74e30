// Package aggregate is the former name of package grouping.
package aggregate

import "oagsrv/exec/grouping"

type (
	Aggregator = grouping.Aggregator
	Table      = grouping.Table
	Groups     = grouping.Groups
	Layout     = grouping.Layout
)

var New, NewTable, NewGroups = grouping.New, grouping.NewTable, grouping.NewGroups
