package pattern

import (
	"encoding/binary"
	"regexp/syntax"
	"slices"
	"unicode/utf8"
)

// automaton finds where a pattern matches in ASCII text with one table look-up a byte, ten times as fast as package
// regexp. It is a deterministic automaton, built as the text reaches new states. A state is a set of places in the
// pattern's program, with the kind of character that came last, which ^ and \y need.
type automaton struct {
	program *syntax.Prog
	states  []state
	moves   [][endOfText + 1]move
	numbers map[string]move
	// starts has the first state, by whether it floats and by the character before it.
	starts [2][endOfText + 1]move
}

type state struct {
	places   []uint32
	previous rune
	// floats means that a match may also start at any later byte.
	floats bool
}

// move is the next state's number times 2, plus 1 if a match ends before the byte. Zero is not worked out yet.
type move uint16

const (
	endOfText = utf8.RuneSelf
	maxStates = 1000
	// Two states have no row of moves: after the first nothing can match, and the second leaves it to package regexp.
	dead, undecided move = 1 << 1, 2 << 1
	reservedStates       = 3
)

// The results of scan that are not offsets.
const (
	noMatch    = -1
	cannotTell = -2
)

func newAutomaton(source string) *automaton {
	// The source has been compiled once already, so neither step fails.
	parsed, _ := syntax.Parse(source, syntax.Perl)
	program, _ := syntax.Compile(parsed.Simplify())
	return &automaton{
		program: program, numbers: map[string]move{},
		states: make([]state, reservedStates), moves: make([][endOfText + 1]move, reservedStates),
	}
}

// scan returns the end of the longest match that starts at an offset or, if floats is 1, of the first to end that
// starts there or later. It also returns how far it has read.
func (a *automaton) scan(text []byte, from, floats int) (end, reached int) {
	before := endOfText
	if from > 0 {
		before = int(min(text[from-1], endOfText-1)) // any other character counts as DEL does
	}
	if a.starts[floats][before] == 0 {
		a.starts[floats][before] = a.number(state{[]uint32{uint32(a.program.Start)}, contextOf(before), floats == 1})
	}
	m, end := a.starts[floats][before], noMatch
	for reached = from; m >= reservedStates<<1; reached++ {
		c := endOfText
		if reached < len(text) {
			if c = int(text[reached]); c >= endOfText {
				return cannotTell, reached
			}
		}
		current := m >> 1
		if m = a.moves[current][c]; m == 0 {
			m = a.follow(a.states[current], c)
			a.moves[current][c] = m
		}
		if m&1 != 0 {
			if end = reached; floats == 1 {
				return end, reached
			}
		}
	}
	if m&^1 == undecided {
		return cannotTell, reached
	}
	return end, reached
}

// contextOf returns one character for all that the constraints of a pattern treat alike.
func contextOf(c int) rune {
	switch {
	case c == endOfText:
		return -1
	case c == '\n':
		return '\n'
	case syntax.IsWordChar(rune(c)):
		return 'a'
	default:
		return ' '
	}
}

// follow works out a move.
func (a *automaton) follow(from state, c int) (m move) {
	next := state{previous: contextOf(c), floats: from.floats}
	holds := syntax.EmptyOpContext(from.previous, next.previous)
	seen := make([]bool, len(a.program.Inst))
	for pending := slices.Clone(from.places); len(pending) > 0; {
		place := pending[len(pending)-1]
		if pending = pending[:len(pending)-1]; seen[place] {
			continue
		}
		seen[place] = true
		switch inst := &a.program.Inst[place]; inst.Op {
		case syntax.InstFail:
		case syntax.InstMatch:
			m = 1
		case syntax.InstAlt, syntax.InstAltMatch:
			pending = append(pending, inst.Out, inst.Arg)
		case syntax.InstNop, syntax.InstCapture:
			pending = append(pending, inst.Out)
		case syntax.InstEmptyWidth:
			if syntax.EmptyOp(inst.Arg)&^holds == 0 {
				pending = append(pending, inst.Out)
			}
		default:
			if inst.MatchRune(rune(c)) {
				next.places = append(next.places, inst.Out)
			}
		}
	}
	if next.floats && (a.program.StartCond()&syntax.EmptyBeginText == 0) {
		next.places = append(next.places, uint32(a.program.Start))
	}
	if c == endOfText || next.places == nil {
		return dead | m
	}
	return a.number(next) | m
}

func (a *automaton) number(s state) move {
	slices.Sort(s.places)
	s.places = slices.Compact(s.places)
	key := []byte{byte(s.previous), 0}
	if s.floats {
		key[1] = 1
	}
	for _, place := range s.places {
		key = binary.AppendUvarint(key, uint64(place))
	}
	if m, ok := a.numbers[string(key)]; ok {
		return m
	}
	if len(a.states) == maxStates {
		return undecided
	}
	m := move(len(a.states) << 1)
	a.states, a.moves, a.numbers[string(key)] = append(a.states, s), append(a.moves, [endOfText + 1]move{}), m
	return m
}

// find returns the longest of the leftmost matches from an offset on. With cannotTell, none starts before start.
func (a *automaton) find(text []byte, from int) (start, end int) {
	last, reached := a.scan(text, from, 1)
	if last < 0 {
		return from, last
	}
	// Trying each start in turn could take quadratic time, so it gets only so much reading.
	allowance := 8 * (reached - from + 8)
	for start = from; allowance > 0; start++ {
		if end, reached = a.scan(text, start, 0); end != noMatch {
			return start, end
		}
		allowance -= reached - start
	}
	return start, cannotTell
}
