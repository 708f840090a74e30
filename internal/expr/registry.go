package expr

import (
	"iter"
	"strings"

	"oagsrv/internal/vector"
)

// Trait marks how a function departs from the default: immutable, NULL if any argument is, and able to fail.
type Trait uint8

// The traits.
const (
	// Stable results depend on the session, and are fixed within a statement.
	Stable Trait = 1 << iota
	// Volatile functions run once for every row.
	Volatile
	// TakesNulls gives the kernel NULL arguments, and leaves the result to it.
	TakesNulls
	// Safe functions never fail.
	Safe
	// Dense kernels are given NULL rows too, which saves gathering the others. They must not fail on what such a row
	// holds, and their result for it is replaced by NULL.
	Dense
	// cheap kernels cost less than picking out the rows that need them.
	cheap
	// costly kernels cost several times as much as remembering their results.
	costly
	// takesWide kernels are given numerics in Wide form as they come.
	takesWide
)

// The pseudo-types of signatures.
const (
	anyType            vector.OID = 2276
	anyArray           vector.OID = 2277
	anyElement         vector.OID = 2283
	anyNonArray        vector.OID = 2776
	anyCompatible      vector.OID = 5077
	anyCompatibleArray vector.OID = 5078
)

var pseudoTypes = map[string]vector.OID{
	"any": anyType, "anyarray": anyArray, "anyelement": anyElement, "anynonarray": anyNonArray,
	"anycompatible": anyCompatible, "anycompatiblearray": anyCompatibleArray,
}

// definition is one overload. It has one of prepare, expand and rows.
type definition struct {
	params []vector.OID
	// variadic repeats the last parameter.
	variadic bool
	result   vector.OID
	traits   Trait
	prepare  func(*Call) (Kernel, error)
	expand   func(args []Expr) (Expr, error)
	rows     func() SetKernel
	// marker, if set, is a quicker way than prepare to filter by the call.
	marker func(*Call) Marker
	// outputs names the columns of a set of records.
	outputs []Output
}

// definitions is written only by init functions.
var definitions = map[string][]*definition{}

// Define registers a function or operator. It may be called only from an init function.
//
// A signature is "name other_name(type, type...) type", in the catalog's type names: int4, timestamptz, text[], any,
// anyelement, anyarray. Dots make the last parameter variadic, and semicolons separate signatures that share a body.
// The name CAST gives the conversion between two types. A text parameter may receive a varchar or name vector.
func Define(signatures string, body Kernel, traits ...Trait) {
	DefinePrepared(signatures, func(*Call) (Kernel, error) { return body, nil }, traits...)
}

// DefinePrepared is Define for a kernel that keeps state or specialises on constant arguments. Each worker calls
// prepare when a row first reaches the call.
func DefinePrepared(signatures string, prepare func(*Call) (Kernel, error), traits ...Trait) {
	d := definition{prepare: prepare}
	for _, t := range traits {
		d.traits |= t
	}
	register(signatures, d)
}

// DefineMacro registers a function that stands for another expression of its arguments.
func DefineMacro(signatures string, expand func(args []Expr) (Expr, error)) {
	register(signatures, definition{expand: expand})
}

// SetKernel emits the rows of a set-returning function. No argument is NULL. It stops at emit's first error.
// It may overwrite args, and must not keep their bytes.
type SetKernel func(env *Env, args []vector.Value, emit emitter) error

type emitter = func(row ...vector.Value) error

// Output is a column of a set-returning function.
type Output struct {
	Name string
	Type vector.Type
}

// DefineSet registers a set-returning function. One that returns records lists their columns, whose types may be
// AnyElement.
func DefineSet(signatures string, rows SetKernel, outputs ...Output) {
	definePreparedSet(signatures, func() SetKernel { return rows }, outputs...)
}

// definePreparedSet is DefineSet for a kernel that keeps state, of which each worker makes one.
func definePreparedSet(signatures string, prepare func() SetKernel, outputs ...Output) {
	register(signatures, definition{rows: prepare, outputs: outputs, traits: Stable})
}

// AnyElement, as the type of an Output, stands for the element type of the first argument.
var AnyElement = anyElement.Type()

func register(signatures string, body definition) {
	for signature := range strings.SplitSeq(signatures, ";") {
		d := body
		names, rest, _ := strings.Cut(signature, "(")
		params, result, _ := strings.Cut(rest, ")")
		params, d.variadic = strings.CutSuffix(params, "...")
		for param := range strings.FieldsSeq(strings.ReplaceAll(params, ",", " ")) {
			d.params = append(d.params, typeNamed(param))
		}
		d.result = typeNamed(strings.TrimSpace(result))
		for name := range strings.FieldsSeq(names) {
			if name == strings.ToUpper(name) {
				// The names of forms may have spaces.
				name = strings.ReplaceAll(name, "_", " ")
			}
			definitions[name] = append(definitions[name], &d)
		}
	}
}

func typeNamed(name string) vector.OID {
	if oid, ok := pseudoTypes[name]; ok {
		return oid
	}
	element, isArray := strings.CutSuffix(name, "[]")
	for i := range vector.Types {
		if t := &vector.Types[i]; t.Name == element && isArray {
			return t.Array
		} else if t.Name == element {
			return t.OID
		}
	}
	panic("expr: a signature names the unknown type " + name)
}

func (d *definition) takes(count int) bool {
	return count == len(d.params) || (d.variadic && count > len(d.params))
}

func (d *definition) param(i int) vector.OID { return d.params[min(i, len(d.params)-1)] }

// Signature describes one overload, for the catalogs. Its types may be pseudo-types.
type Signature struct {
	Name       string
	Params     []vector.OID
	Result     vector.OID
	ReturnsSet bool
	// Variadic means that the last parameter may repeat.
	Variadic bool
	Traits   Trait
}

// Signatures lists every function and operator, in no order.
func Signatures() iter.Seq[Signature] {
	return func(yield func(Signature) bool) {
		for name, overloads := range definitions {
			for _, d := range overloads {
				if name == strings.ToLower(name) &&
					!yield(Signature{name, d.params, d.result, d.rows != nil, d.variadic, d.traits}) {
					return
				}
			}
		}
	}
}

// forTypes repeats a signature with each type in place of T.
func forTypes(signature string, types ...string) string {
	signatures := make([]string, len(types))
	for i, t := range types {
		signatures[i] = strings.ReplaceAll(signature, "T", t)
	}
	return strings.Join(signatures, ";")
}

// withOptional completes "name(required" with none, one, ... and all of the optional parameters.
func withOptional(start, result string, optional ...string) string {
	signatures := start + ") " + result
	for _, param := range optional {
		start += ", " + param
		signatures += ";" + start + ") " + result
	}
	return signatures
}
