package expr

import (
	"slices"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// invocation runs a kernel, and does the handling of NULLs that its traits ask for.
type invocation struct {
	frame  Frame
	kernel Kernel
	traits Trait
	nulls  []bool
	// present lists the rows with no NULL argument, which are gathered into packed.
	present []int32
	packed  []vector.Vector
	partial vector.Vector
	spread  []int32
}

func (n *node) kernelStep(call *Call) (step, error) {
	d := definitionOf(call)
	if d == nil || d.prepare == nil {
		return nil, pgerr.New(pgerr.InternalError, "cannot evaluate %s", String(call))
	}
	if d.traits&TakesNulls == 0 && slices.ContainsFunc(call.Args, isNullConst) {
		// No kernel is needed, but the other arguments may still fail.
		return n.invocationStep(call.Args, nil, 0), nil
	}
	kernel, err := d.prepare(call)
	if err != nil {
		return nil, err
	}
	return n.fusedStep(call, n.invocationStep(call.Args, memoized(call, kernel, d.traits), d.traits)), nil
}

func (n *node) invocationStep(exprs []Expr, kernel Kernel, traits Trait) step {
	args := n.nodesFor(exprs)
	in := &invocation{frame: Frame{Env: n.env, Args: make([]*vector.Vector, len(args))}, kernel: kernel, traits: traits}
	return func() (_ *vector.Vector, err error) {
		for i, arg := range args {
			if in.frame.Args[i], err = arg.evalAs(traits&takesWide != 0); err != nil {
				return nil, err
			}
		}
		return in.run(&n.out, n.expr.Type(), n.rows)
	}
}

func (in *invocation) run(out *vector.Vector, t vector.Type, rows int) (*vector.Vector, error) {
	f := &in.frame
	if in.traits&TakesNulls != 0 || !slices.ContainsFunc(f.Args, (*vector.Vector).HasNulls) {
		return in.call(out, t, rows)
	}
	in.nulls = unionOfNulls(in.nulls, f.Args, rows)
	if in.traits&Dense != 0 {
		result, err := in.call(out, t, rows)
		if result == out {
			out.Nulls = append(out.Nulls[:0], in.nulls...)
		}
		return result, err
	}
	in.present = selectFalse(vector.Resize(in.present, rows), in.nulls)
	if len(in.present) == 0 {
		out.Fill(vector.NullValue(t), rows)
		return out, nil
	}
	in.packed = vector.Resize(in.packed, len(f.Args))
	for i, arg := range f.Args {
		in.packed[i].Gather(arg, in.present)
		in.packed[i].Nulls = in.packed[i].Nulls[:0]
		f.Args[i] = &in.packed[i]
	}
	partial, err := in.call(&in.partial, t, len(in.present))
	if err != nil {
		return nil, err
	}
	in.spread = vector.Resize(in.spread, rows)
	clear(in.spread)
	for i, row := range in.present {
		in.spread[row] = int32(i)
	}
	out.Gather(partial, in.spread)
	out.Nulls = orNulls(out.Nulls, in.nulls)
	return out, nil
}

func (in *invocation) call(out *vector.Vector, t vector.Type, rows int) (*vector.Vector, error) {
	out.Reset(t)
	in.frame.Out, in.frame.Rows, in.frame.Row = out, rows, 0
	err := in.kernel(&in.frame)
	return in.frame.Out, err
}

func unionOfNulls(buffer []bool, args []*vector.Vector, rows int) []bool {
	nulls := buffer[:0]
	for _, arg := range args {
		if arg.HasNulls() {
			nulls = orNulls(nulls, arg.Nulls[:rows])
		}
	}
	return nulls
}

// orNulls adds more to nulls, which may be empty.
func orNulls(nulls, more []bool) []bool {
	if len(nulls) == 0 {
		return append(nulls, more...)
	}
	for i, null := range more[:len(nulls)] {
		nulls[i] = bit(nulls[i])|bit(null) != 0
	}
	return nulls
}

func selectFalse(dst []int32, flags []bool) []int32 {
	count := 0
	for i, flag := range flags {
		dst[count] = int32(i)
		count += int(bit(!flag))
	}
	return dst[:count]
}

func (n *node) subqueryStep(s *Subquery) step {
	exprs := make([]Expr, len(s.Outer))
	for i, c := range s.Outer {
		exprs[i] = c
		if constant, ok := n.outer[c.ID]; ok {
			exprs[i] = constant
		}
	}
	args, vectors := n.nodesFor(exprs), make([]*vector.Vector, len(exprs))
	fetch := func(row int) (vector.Value, error) {
		if n.env.Subquery == nil {
			return vector.Value{}, pgerr.Unsupported("a subquery in this place")
		}
		outer := make([]vector.Value, len(vectors))
		for i, v := range vectors {
			outer[i] = v.Value(row)
		}
		x, err := n.env.Subquery(s, outer)
		x.Type = s.Result
		return x, err
	}
	return func() (*vector.Vector, error) {
		if err := evalAll(args, vectors); err != nil {
			return nil, err
		}
		n.out.Reset(s.Result)
		for row := range n.rows {
			if len(n.out.Data) > maxPieceBytes {
				return nil, errTooWide
			}
			x, err := fetch(row)
			if err != nil {
				return nil, err
			}
			if allConst(exprs) {
				n.run = n.repeat(x)
				return n.run()
			}
			n.out.AppendValue(x)
		}
		return &n.out, nil
	}
}
