package expr

import (
	"iter"
	"unicode/utf8"

	"oagsrv/internal/expr/pattern"
	"oagsrv/internal/vector"
)

func init() {
	for symbol, op := range map[string]struct {
		flags   string
		negated bool
	}{"~": {}, "!~": {"", true}, "~*": {"i", false}, "!~*": {"i", true}} {
		DefinePrepared(forTypes(symbol+"(T, text) bool", "text", "bpchar", "name"), func(*Call) (Kernel, error) {
			var last lastRegexp
			return Bools(func(f *Frame) (bool, error) {
				re, err := last.compile(f.Bytes(1), []byte(op.flags))
				return err == nil && re.Match(f.Bytes(0)) != op.negated, err
			}), nil
		})
	}
	Define("similar_to_escape(text) text; similar_to_escape(text, text) text",
		Bytes(func(f *Frame, dst []byte) ([]byte, error) {
			return pattern.AppendSimilar(dst, f.Bytes(0), f.bytesOr(1, `\`))
		}))
	DefineMacro("substring(text, text, text) text", func(args []Expr) (Expr, error) {
		return Function("substring", args[0], &Call{"similar_to_escape", args[1:], vector.Text.Type()})
	})
	defineRegexp("substring(text, text) text", -1, func(f *Frame, re *pattern.Regexp) (vector.Value, error) {
		return groupValue(f.Bytes(0), nthMatch(re, f.Bytes(0), 0, 1), min(re.Groups(), 1)), nil
	})
	defineRegexp("regexp_like(text, text) bool; regexp_like(text, text, text) bool", 2,
		func(f *Frame, re *pattern.Regexp) (vector.Value, error) {
			return vector.BoolValue(re.Match(f.Bytes(0))), nil
		})
	defineRegexp("regexp_match(text, text) text[]; regexp_match(text, text, text) text[]", 2,
		func(f *Frame, re *pattern.Regexp) (vector.Value, error) {
			return groupsValue(f.Bytes(0), nthMatch(re, f.Bytes(0), 0, 1)), nil
		})
	defineRegexp("regexp_split_to_array(text, text) text[]; regexp_split_to_array(text, text, text) text[]", 2,
		func(f *Frame, re *pattern.Regexp) (vector.Value, error) {
			f.scratch = f.scratch[:0]
			for field := range splitByRegexp(re, f.Bytes(0)) {
				f.scratch = vector.AppendItem(f.scratch, field)
			}
			return vector.BorrowedValue(f.Out.Type.OID, f.scratch), nil
		})
	defineRegexp("regexp_replace(text, text, text) text; regexp_replace(text, text, text, text) text", 3, regexpReplace)
	defineRegexp(withOptional("regexp_replace(text, text, text, int4", "text", "int4", "text"), 5, regexpReplace)
	defineRegexp(withOptional("regexp_count(text, text", "int4", "int4", "text"), 3, regexpCount)
	defineRegexp(withOptional("regexp_substr(text, text", "text", "int4", "int4", "text", "int4"), 4, regexpSubstr)
	defineRegexp(withOptional("regexp_instr(text, text", "int4", "int4", "int4", "int4", "text", "int4"), 5, regexpInstr)
	defineRegexpSet("regexp_matches", "text[]", regexpMatches)
	defineRegexpSet("regexp_split_to_table", "text",
		func(re *pattern.Regexp, text []byte, row []vector.Value, emit emitter) error {
			if re.Global {
				return errGlobal("regexp_split_to_table")
			}
			return emitEach(splitByRegexp(re, text), row, emit)
		})
}

func defineRegexpSet(name, result string, rows func(re *pattern.Regexp, text []byte, row []vector.Value, emit emitter) error) {
	definePreparedSet(withOptional(name+"(text, text", result, "text"), func() SetKernel {
		var last lastRegexp
		return func(_ *Env, args []vector.Value, emit emitter) error {
			var flags string
			if len(args) > 2 {
				flags = args[2].Bytes
			}
			re, err := last.compile(args[1].Peek(), []byte(flags))
			if err != nil {
				return err
			}
			return rows(re, args[0].Peek(), args[:1], emit)
		}
	})
}

// lastRegexp saves compiling again while the pattern stays the same from row to row.
type lastRegexp struct {
	source, flags string
	compiled      *pattern.Regexp
}

func (l *lastRegexp) compile(source, flags []byte) (*pattern.Regexp, error) {
	if l.compiled == nil || l.source != string(source) || l.flags != string(flags) {
		compiled, err := pattern.CompileRegexp(string(source), string(flags))
		if err != nil {
			return nil, err
		}
		*l = lastRegexp{string(source), string(flags), compiled}
	}
	return l.compiled, nil
}

func errGlobal(name string) error {
	return invalidParameter(`%s() does not support the "global" option`, name)
}

// defineRegexp registers a function whose second argument is a pattern, and which may have flags at flagsArg.
func defineRegexp(signatures string, flagsArg int, row func(*Frame, *pattern.Regexp) (vector.Value, error)) {
	DefinePrepared(signatures, func(call *Call) (Kernel, error) {
		var last lastRegexp
		return Values(func(f *Frame) (vector.Value, error) {
			re, err := last.compile(f.Bytes(1), f.bytesOr(flagsArg, ""))
			if err == nil && re.Global && call.Name != "regexp_replace" {
				err = errGlobal(call.Name)
			}
			if err != nil {
				return f.Null(), err
			}
			return row(f, re)
		}), nil
	})
}

// parameter returns an optional integer argument, whose least value is also its default.
func parameter(f *Frame, arg int, name string, least int64, err *error) int {
	x := f.intOr(arg, least)
	if x < least && *err == nil {
		*err = invalidParameter("invalid value for parameter %q: %d", name, x)
	}
	return int(max(x, least))
}

// startOffset returns the byte offset of the character at which to search. It may be past the end.
func startOffset(f *Frame, arg int, err *error) int {
	text, skipped := f.Bytes(0), parameter(f, arg, "start", 1, err)-1
	if skipped > 0 && skipped > utf8.RuneCount(text) {
		return len(text) + 1
	}
	return offsetOf(text, int64(skipped))
}

func nthMatch(re *pattern.Regexp, text []byte, from, n int) []int {
	for match := range re.Matches(text, from) {
		if n--; n == 0 {
			return match
		}
	}
	return nil
}

// groupValue points into text.
func groupValue(text []byte, match []int, group int) vector.Value {
	if 2*group >= len(match) || match[2*group] < 0 {
		return vector.NullValue(vector.Text.Type())
	}
	return vector.BorrowedValue(vector.Text, text[match[2*group]:match[2*group+1]])
}

// groupsValue lists the groups of a match, or the whole match if there are none.
func groupsValue(text []byte, match []int) vector.Value {
	var list []byte
	for group := int(bit(len(match) > 2)); 2*group < len(match); group++ {
		list = vector.AppendItem(list, groupValue(text, match, group))
	}
	groups := vector.BorrowedValue(vector.Text.Info().Array, list)
	groups.Null = match == nil
	return groups
}

func splitByRegexp(re *pattern.Regexp, text []byte) iter.Seq[vector.Value] {
	return func(yield func(vector.Value) bool) {
		start := 0
		for match := range re.Matches(text, 0) {
			// An empty match at either end, or straight after another match, splits nothing.
			if match[0] < len(text) && match[1] > start {
				if !yield(vector.BorrowedValue(vector.Text, text[start:match[0]])) {
					return
				}
				start = match[1]
			}
		}
		yield(vector.BorrowedValue(vector.Text, text[start:]))
	}
}

func regexpReplace(f *Frame, re *pattern.Regexp) (_ vector.Value, err error) {
	text, from, only := f.Bytes(0), 0, int(bit(!re.Global))
	if len(f.Args) > 3 && f.Args[3].Type.OID == vector.Int4 {
		if from = startOffset(f, 3, &err); len(f.Args) > 4 {
			only = parameter(f, 4, "n", 0, &err)
		}
	}
	result := f.scratch[:0]
	copied, count := 0, 0
	for match := range re.Matches(text, from) {
		if count++; only == 0 || count == only {
			result = pattern.AppendReplacement(append(result, text[copied:match[0]]...), f.Bytes(2), text, match)
			copied = match[1]
		}
		if count == only || checkSize(len(result)) != nil {
			break
		}
	}
	f.scratch = append(result, text[copied:]...)
	return vector.BorrowedValue(vector.Text, f.scratch), err
}

func regexpCount(f *Frame, re *pattern.Regexp) (count vector.Value, err error) {
	for range re.Matches(f.Bytes(0), startOffset(f, 2, &err)) {
		count.Int++
	}
	return count, err
}

// chosenGroup reads the argument subexpr. In a pattern with no groups, 1 means the whole match.
func chosenGroup(f *Frame, arg int, re *pattern.Regexp, err *error) int {
	group := parameter(f, arg, "subexpr", 0, err)
	return group - int(bit(group == 1 && re.Groups() == 0))
}

func regexpSubstr(f *Frame, re *pattern.Regexp) (_ vector.Value, err error) {
	match := nthMatch(re, f.Bytes(0), startOffset(f, 2, &err), parameter(f, 3, "n", 1, &err))
	result := groupValue(f.Bytes(0), match, chosenGroup(f, 5, re, &err))
	return result, err
}

func regexpInstr(f *Frame, re *pattern.Regexp) (position vector.Value, err error) {
	match := nthMatch(re, f.Bytes(0), startOffset(f, 2, &err), parameter(f, 3, "n", 1, &err))
	end := parameter(f, 4, "endoption", 0, &err)
	if end > 1 {
		return position, invalidParameter(`invalid value for parameter "endoption": %d`, end)
	}
	if at := 2*chosenGroup(f, 6, re, &err) + end; at < len(match) && match[at] >= 0 {
		position.Int = int64(utf8.RuneCount(f.Bytes(0)[:match[at]])) + 1
	}
	return position, err
}

func regexpMatches(re *pattern.Regexp, text []byte, row []vector.Value, emit emitter) error {
	for match := range re.Matches(text, 0) {
		row[0] = groupsValue(text, match)
		if err := emit(row...); err != nil || !re.Global {
			return err
		}
	}
	return nil
}
