package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/option"
	"oagsrv/planner/plan"
	"oagsrv/sql"
)

// marksWhole reports whether an ONLINE in the first branch of a set operation can only be meant for the whole: no
// other branch has the word, and all select as many columns, which leaves none for the first one's report.
func (b *binder) marksWhole(n *pg.SelectStmt) bool {
	branches := leavesOf(n)
	star := func(item *pg.Node) bool {
		value := item.GetResTarget().Val
		_, star := refNames(value.GetColumnRef())
		steps := value.GetAIndirection().GetIndirection()
		return star || len(steps) > 0 && steps[len(steps)-1].GetAStar() != nil
	}
	for i, branch := range branches {
		marked := b.statement.Online(branch) != nil
		if marked != (i == 0) || len(branch.TargetList) != len(branches[0].TargetList) ||
			slices.ContainsFunc(branch.TargetList, star) {
			return false
		}
	}
	return true
}

func leavesOf(n *pg.SelectStmt) (leaves []*pg.SelectStmt) {
	for ; n.Larg != nil; n = n.Larg {
		leaves = append(leaves, leavesOf(n.Rarg)...)
	}
	return append([]*pg.SelectStmt{n}, leaves...)
}

// onlineSetOperation binds a set operation, and returns the ONLINE that its first branch has given up, if any.
func (b *binder) onlineSetOperation(n *pg.SelectStmt, s *scope) (result, *sql.Online) {
	first := n
	for first.Larg != nil {
		first = first.Larg
	}
	if _, taken := b.givenUp[first]; taken || b.statement.Online(first) == nil || !b.marksWhole(n) {
		return b.setOperation(n, s), nil
	}
	b.givenUp[first] = nil
	defer delete(b.givenUp, first)
	r := b.setOperation(n, s)
	return r, b.givenUp[first]
}

// onlineAsColumn settles what tokens cannot: SELECT online x gives the name x to a column online, if there is such a
// column and no x. It returns that target.
func onlineAsColumn(items []*pg.Node, online *sql.Online, s *scope) *pg.Node {
	if online == nil || online.Options != nil || len(items) == 0 {
		return nil
	}
	first := items[0].GetResTarget()
	name, bare := bareName(first.Val)
	if !bare || first.Name != "" {
		return nil
	}
	if _, _, _, exists := s.findColumn(name, first.Location); exists {
		return nil
	}
	at := int32(online.Offset)
	if _, _, _, exists := s.findColumn("online", at); !exists {
		return nil
	}
	return pg.MakeResTargetNodeWithNameAndVal(name, pg.MakeColumnRefNode([]*pg.Node{pg.MakeStrNode("online")}, at), at)
}

func (b *binder) online(r result, marker *sql.Online, options option.Online, use usage) result {
	node := &plan.Online{Input: r.node, Options: options}
	if _, ok := r.node.(*plan.Project); !ok {
		node.Input = &plan.Project{Input: r.node, Output: plan.Passing(r.node.Columns())}
	}
	for _, o := range marker.Options {
		check(int32(o.Offset), node.Options.Set(o.Name, o.Value))
	}
	selected := slices.Clone(r.node.Columns())
	names, err := b.Report(node, r.names(), b.ids)
	check(int32(marker.Offset), err)
	if use == withoutReport {
		return newResult(&plan.Project{Input: node, Output: plan.Passing(selected)}, r.names())
	}
	return newResult(node, names)
}
