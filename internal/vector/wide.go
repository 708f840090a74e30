package vector

import "oagsrv/internal/wide"

// Wide form saves printing and parsing the numerics that outgrow an int64 on their way from one kernel to the next.
// It leaves an expression only for a reader that has asked for it. Len, View, Gather, Float, Value and the methods
// here take it, and appending its rows to a vector in another form turns them into Ints or Bytes.

// MakeWides resets v to n rows in Wide form, for the caller to fill.
func (v *Vector) MakeWides(t Type, n int) []wide.Decimal {
	v.Reset(t)
	v.Form, v.Wides = Wide, Resize(v.Wides, n)
	return v.Wides
}

// Wide returns row i of a numeric or integer vector in any form, if it is finite and fits.
func (v *Vector) Wide(i int) (wide.Decimal, bool) {
	switch v.Form {
	case Wide:
		return v.Wides[i], true
	case Ints:
		d := v.Decimal(i)
		return wide.New(d.Units, d.Scale), true
	default:
		return wide.Parse(v.Bytes(i))
	}
}

// AllWides returns the rows of v up to the first that is not NULL and does not fit, in scratch if they need converting.
func (v *Vector) AllWides(scratch *[]wide.Decimal) []wide.Decimal {
	if v.Form == Wide {
		return v.Wides
	}
	*scratch = Resize(*scratch, v.Len())
	all := *scratch
	if v.Form == Ints && len(v.Digits) == 0 {
		for i, units := range v.Ints[:len(all)] {
			all[i] = wide.New(units, v.Scale)
		}
		return all
	}
	for i := range all {
		var ok bool
		if all[i], ok = v.Wide(i); !ok {
			if all[i] = (wide.Decimal{}); !v.IsNull(i) {
				return all[:i]
			}
		}
	}
	return all
}

// AppendWide adds a row to a numeric vector in any form. Only one that is already Wide is Wide afterwards.
func (v *Vector) AppendWide(d wide.Decimal) {
	if v.Form == Wide {
		v.Wides = append(v.Wides, d)
		v.appendedValue()
	} else if units, fits := d.Int64(); fits && d.Scale <= MaxScale && v.Form == Ints {
		v.AppendDecimal(Decimal{units, d.Scale})
	} else {
		var text [48]byte
		v.AppendBytes(d.Append(text[:0]))
	}
}

// Compact turns a Wide vector into Ints form if its rows have one scale and fit.
func (v *Vector) Compact() {
	if v.Form != Wide || len(v.Wides) == 0 || v.Wides[0].Scale > MaxScale {
		return
	}
	ints, scale := Resize(v.Ints, len(v.Wides)), v.Wides[0].Scale
	for i, d := range v.Wides {
		var fits bool
		if ints[i], fits = d.Int64(); !fits || d.Scale != scale {
			v.Ints = ints[:0]
			return
		}
	}
	v.Form, v.Ints, v.Scale, v.Bounds, v.Wides = Ints, ints, scale, BoundsOf(ints), v.Wides[:0]
}
