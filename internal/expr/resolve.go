package expr

import (
	"slices"

	"oagsrv/internal/vector"
)

// resolve returns the overloads that best fit the arguments, by the steps in the "Type Conversion" chapter of
// PostgreSQL's manual. More than one means that the call is ambiguous.
func resolve(name string, args []Expr) []*definition {
	types := make([]vector.OID, len(args))
	for i, arg := range args {
		types[i] = arg.Type().OID
	}
	overloads, exact := definitions[name], types
	if isOperator(name) && len(types) == 2 && slices.Contains(types, vector.Unknown) {
		known := types[bit(types[0] == vector.Unknown)]
		exact = []vector.OID{known, known}
	}
	for i, d := range overloads {
		if slices.Equal(d.params, exact) {
			return overloads[i : i+1]
		}
	}
	candidates := keep(overloads, func(d *definition) bool { return d.accepts(types) })
	candidates = best(candidates, types, func(param, arg vector.OID) bool { return param == arg })
	candidates = best(candidates, types, func(param, arg vector.OID) bool {
		return param == arg || (isPreferred(param) && category(param) == category(arg))
	})
	if len(candidates) > 1 {
		candidates = byUnknownCategories(candidates, types)
	}
	if len(candidates) > 1 {
		candidates = byKnownType(candidates, types)
	}
	return candidates
}

func keep(candidates []*definition, test func(*definition) bool) (kept []*definition) {
	for _, d := range candidates {
		if test(d) {
			kept = append(kept, d)
		}
	}
	return kept
}

// best keeps the candidates with the most matching parameters.
func best(candidates []*definition, types []vector.OID, matches func(param, arg vector.OID) bool) (kept []*definition) {
	most := 0
	for _, d := range candidates {
		count := 0
		for i, t := range types {
			if t != vector.Unknown && matches(d.param(i), t) {
				count++
			}
		}
		if count > most {
			most, kept = count, nil
		}
		if count == most {
			kept = append(kept, d)
		}
	}
	return kept
}

// byUnknownCategories reads each untyped literal as a string if it can, and else as the one category on offer.
func byUnknownCategories(candidates []*definition, types []vector.OID) []*definition {
	kept := candidates
	for i, t := range types {
		if t != vector.Unknown {
			continue
		}
		fits := keep(candidates, func(d *definition) bool { return category(d.param(i)) == 'S' })
		if fits == nil {
			first := category(candidates[0].param(i))
			fits = keep(candidates, func(d *definition) bool { return category(d.param(i)) == first })
			if len(fits) < len(candidates) {
				return candidates
			}
		}
		if preferred := keep(fits, func(d *definition) bool { return isPreferred(d.param(i)) }); preferred != nil {
			fits = preferred
		}
		kept = keep(kept, func(d *definition) bool { return slices.Contains(fits, d) })
	}
	if kept == nil {
		return candidates
	}
	return kept
}

// byKnownType supposes that untyped literals have the type that all the other arguments share.
func byKnownType(candidates []*definition, types []vector.OID) []*definition {
	known := slices.Compact(slices.DeleteFunc(slices.Clone(types), func(t vector.OID) bool { return t == vector.Unknown }))
	if len(known) != 1 {
		return candidates
	}
	supposed := slices.Repeat(known, len(types))
	if kept := keep(candidates, func(d *definition) bool { return d.accepts(supposed) }); len(kept) == 1 {
		return kept
	}
	return candidates
}

func (d *definition) accepts(types []vector.OID) bool {
	if !d.takes(len(types)) {
		return false
	}
	for i, t := range types {
		if param := d.param(i); !isPseudo(param) && !CanCoerce(t, param, Implicit) {
			return false
		}
	}
	_, ok := d.elementType(types)
	return ok
}

// elementType returns the type that the polymorphic parameters agree on, which is Unknown if nothing decides it.
func (d *definition) elementType(types []vector.OID) (vector.OID, bool) {
	var elements []vector.OID
	compatible, scalar := false, false
	for i, t := range types {
		param := d.param(i)
		compatible = compatible || param == anyCompatible || param == anyCompatibleArray
		scalar = scalar || param == anyNonArray
		if !isPseudo(param) || param == anyType || t == vector.Unknown {
			continue
		}
		if param == anyArray || param == anyCompatibleArray {
			if t = t.Element(); t == 0 {
				return 0, false
			}
		}
		elements = append(elements, t)
	}
	switch elements = slices.Compact(elements); {
	case compatible:
		common, _ := commonOID(elements)
		return common, !slices.ContainsFunc(elements, func(t vector.OID) bool { return !CanCoerce(t, common, Implicit) })
	case len(elements) == 0:
		return vector.Unknown, true
	default:
		return elements[0], len(elements) == 1 && (!scalar || elements[0].Element() == 0)
	}
}

func isPseudo(o vector.OID) bool { return o.Info() == nil }

func category(o vector.OID) byte {
	if isPseudo(o) {
		return 'P'
	}
	return o.Info().Category
}

func isPreferred(o vector.OID) bool {
	switch o {
	case vector.Bool, vector.Text, vector.Oid, vector.Float8, vector.TimestampTZ, vector.Interval:
		return true
	}
	return false
}

func isOperator(name string) bool {
	return name != "" && slices.Contains([]byte("+-*/<>=~!@#%^&|`?"), name[0])
}
