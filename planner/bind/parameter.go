package bind

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

func (b *binder) parameter(ref *pg.ParamRef) expr.Expr {
	n := int(ref.Number)
	if n < 1 || n > MaxParameters || !b.Describe && n > len(b.Parameters) {
		fail(ref.Location, pgerr.UndefinedParameter, "there is no parameter $%d", n)
	}
	if !b.Describe {
		return constant(b.Parameters[n-1])
	}
	b.declareParameters(n)
	return b.parameters[n-1]
}

// declareParameters makes $1 to $n. Every use of a parameter is the one node, so the first to need a type sets it for all.
func (b *binder) declareParameters(n int) {
	for i := len(b.parameters); i < n; i++ {
		p := &expr.Param{Number: i + 1, Result: vector.Unknown.Type()}
		if i < len(b.ParameterTypes) && b.ParameterTypes[i].OID != 0 {
			p.Result = b.ParameterTypes[i]
		}
		b.parameters = append(b.parameters, p)
	}
}

func (b *binder) parameterTypes() []vector.Type {
	if !b.Describe {
		return nil
	}
	b.declareParameters(len(b.ParameterTypes))
	types := make([]vector.Type, len(b.parameters))
	for i, p := range b.parameters {
		if isUntyped(p) {
			fail(nowhere, pgerr.IndeterminateDatatype, "could not determine data type of parameter $%d", p.Number)
		}
		types[i] = p.Result.OID.Type()
	}
	return types
}
