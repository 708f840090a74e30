package plan

// Inputs implements Node.
func (n *Scan) Inputs() []*Node { return nil }

// Inputs implements Node.
func (n *Virtual) Inputs() []*Node { return nil }

// Inputs implements Node.
func (n *Values) Inputs() []*Node { return nil }

// Inputs implements Node.
func (n *Filter) Inputs() []*Node { return []*Node{&n.Input} }

// Inputs implements Node.
func (n *Project) Inputs() []*Node { return []*Node{&n.Input} }

// Inputs implements Node.
func (n *Generate) Inputs() []*Node { return []*Node{&n.Input} }

// Inputs implements Node.
func (n *Expand) Inputs() []*Node { return []*Node{&n.Input} }

// Inputs implements Node.
func (n *UnionAll) Inputs() []*Node {
	inputs := make([]*Node, len(n.Branches))
	for i := range inputs {
		inputs[i] = &n.Branches[i]
	}
	return inputs
}

// Inputs implements Node.
func (n *Shared) Inputs() []*Node { return nil }

// Inputs implements Node.
func (n *Sort) Inputs() []*Node { return []*Node{&n.Input} }

// Inputs implements Node.
func (n *Limit) Inputs() []*Node { return []*Node{&n.Input} }

// Inputs implements Node.
func (n *Join) Inputs() []*Node { return []*Node{&n.Left, &n.Right} }

// Inputs implements Node.
func (n *StreamJoin) Inputs() []*Node {
	inputs := make([]*Node, len(n.Sides))
	for i := range inputs {
		inputs[i] = &n.Sides[i].Input
	}
	return inputs
}

// Inputs implements Node.
func (n *Aggregate) Inputs() []*Node { return []*Node{&n.Input} }

// Inputs implements Node.
func (n *Window) Inputs() []*Node { return []*Node{&n.Input} }
