package sql

import (
	"strconv"
	"strings"

	"oagsrv/internal/pgerr"
)

// lifter takes the ONLINE syntax out of a text, one statement at a time.
type lifter struct {
	text string
	// edited is a copy of text, made at the first change.
	edited []byte
	tokens []token
}

func (l *lifter) result() string {
	if l.edited == nil {
		return l.text
	}
	return string(l.edited)
}

// token returns token i of the statement, or an endToken.
func (l *lifter) token(i int) token {
	if i < len(l.tokens) {
		return l.tokens[i]
	}
	return token{start: int32(l.tokens[len(l.tokens)-1].end())}
}

// overwrite replaces tokens first to last with text and then spaces.
func (l *lifter) overwrite(first, last int, text string) {
	if l.edited == nil {
		l.edited = []byte(l.text)
	}
	span := l.edited[l.tokens[first].start:l.tokens[last].end()]
	for i := copy(span, text); i < len(span); i++ {
		span[i] = ' '
	}
}

func (l *lifter) syntaxError(i int) *pgerr.Error {
	t := l.token(i)
	if t.kind == endToken {
		return pgerr.New(pgerr.SyntaxError, "syntax error at end of input").At(int(t.start))
	}
	return pgerr.New(pgerr.SyntaxError, `syntax error at or near "%s"`, t.text).At(int(t.start))
}

// statement lifts one statement. With online set, the statement is the query of an online view.
func (l *lifter) statement(tokens []token, online bool) (*Statement, error) {
	l.tokens = tokens
	start := int(tokens[0].start)
	s := &Statement{Text: l.text[start:tokens[len(tokens)-1].end()], Offset: start}
	from, err := l.viewStatement(s)
	if err != nil {
		return nil, err
	}
	if online || s.OnlineView == CreateView {
		s.bodyOnline = &Online{Offset: int(l.token(from).start)}
	}
	return s, l.queries(s, from)
}

// queries lifts each SELECT ONLINE from token i on, with its options.
func (l *lifter) queries(s *Statement, i int) (err error) {
	// open has, for each enclosing bracket, the online query that a WITH (...) there would belong to.
	open := append(make([]*Online, 0, 8), s.bodyOnline)
	for ; i < len(l.tokens); i++ {
		switch t, top := l.tokens[i], len(open)-1; {
		case t.kind == parameterToken:
			number, _ := strconv.Atoi(t.text[1:])
			s.Parameters = max(s.Parameters, number)
		case t.nesting() > 0:
			open = append(open, nil)
		case t.nesting() < 0 && top > 0:
			open = open[:top]
		case t.is("select") && l.token(i+1).is("online") && l.startsSelectList(i+2):
			i++
			if s.online == nil {
				s.online = map[int32]*Online{}
			}
			open[top] = &Online{Offset: int(l.tokens[i].start)}
			s.online[l.firstTarget(i+1).start] = open[top]
			l.overwrite(i, i, "")
		case t.is("with") && l.token(i+1).is("(") && open[top] != nil:
			with := i
			if open[top].Options, i, err = l.options(i + 2); err != nil {
				return err
			}
			if next := l.token(i + 1); next.kind != endToken && !next.isAny(")", "with", "union", "intersect", "except") {
				return l.syntaxError(i + 1).WithHint("WITH (...) goes at the end of the query.")
			}
			l.overwrite(with, i, "")
			open[top] = nil
		}
	}
	return nil
}

// startsSelectList reports whether token i, which follows SELECT online, shows that online is not a column.
func (l *lifter) startsSelectList(i int) bool {
	t, next := l.token(i), l.token(i+1)
	switch {
	case t.is("*"):
		return next.kind == endToken || next.isAny("from", ",", ")", "into")
	case t.kind == symbolToken:
		return t.is("(")
	case t.is("not"):
		return !next.isAny("in", "like", "ilike", "similar", "between")
	case t.is("at"):
		return !next.isAny("time", "local")
	case t.is("operator"):
		return !next.is("(")
	}
	return t.kind != endToken && !t.isAny("as", "from", "into", "where", "group", "having", "window", "order", "limit",
		"offset", "fetch", "for", "union", "intersect", "except", "with", "on", "returning",
		"and", "or", "is", "isnull", "notnull", "in", "like", "ilike", "similar", "between", "collate")
}

// firstTarget returns the first token of the select list that starts at token i, after any DISTINCT or ALL.
func (l *lifter) firstTarget(i int) token {
	switch {
	case l.token(i).is("distinct") && l.token(i+1).is("on"):
		return l.token(l.afterBracket(i + 2))
	case l.token(i).isAny("distinct", "all"):
		return l.token(i + 1)
	}
	return l.token(i)
}

// afterBracket returns the index after the bracket that opens at token i, or after token i if it opens none.
func (l *lifter) afterBracket(i int) int {
	for depth := 0; i < len(l.tokens); i++ {
		if depth += l.tokens[i].nesting(); depth <= 0 {
			return i + 1
		}
	}
	return i
}

// options reads name = value pairs from token i, and returns the index of their closing parenthesis.
func (l *lifter) options(i int) (options []Option, last int, err error) {
	const hint = "Options are written WITH (max_error = 0.01, max_time = '5s')."
	for ; ; i++ {
		name := l.token(i)
		if name.kind != wordToken && name.kind != nameToken {
			return nil, 0, l.syntaxError(i).WithHint(hint)
		}
		if !l.token(i + 1).is("=") {
			return nil, 0, l.syntaxError(i + 1).WithHint(hint)
		}
		i += 2
		sign := ""
		if l.token(i).isAny("-", "+") && l.token(i+1).kind == numberToken {
			sign = l.token(i).text
			i++
		}
		value, ok := l.token(i).literal()
		if !ok {
			return nil, 0, l.syntaxError(i).WithHint(hint)
		}
		key, _ := name.literal()
		options = append(options, Option{Name: key, Value: sign + value, Offset: int(name.start)})
		if i++; l.token(i).is(")") {
			return options, i, nil
		} else if !l.token(i).is(",") {
			return nil, 0, l.syntaxError(i).WithHint(hint)
		}
	}
}

// literal returns what a word, a number or a plainly quoted token says.
func (t token) literal() (string, bool) {
	switch {
	case t.kind == wordToken:
		return strings.ToLower(t.text), true
	case t.kind == numberToken:
		return t.text, true
	case len(t.text) >= 2 && (t.text[0] == '\'' || t.text[0] == '"'):
		quote := t.text[:1]
		return strings.ReplaceAll(t.text[1:len(t.text)-1], quote+quote, quote), true
	}
	return "", false
}
