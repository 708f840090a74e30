package sql

import "fmt"

// viewStatement lifts the ONLINE VIEW statements, and notes the definition of any new view. It returns the index of
// the first token that may belong to a query.
func (l *lifter) viewStatement(s *Statement) (query int, err error) {
	first, i := l.token(0), 1
	if first.is("create") && l.token(1).is("or") && l.token(2).is("replace") {
		i = 3
	}
	online := l.token(i).is("online") && l.token(i+1).is("view")
	switch {
	case first.is("create"):
		if online {
			s.OnlineView = CreateView
			l.overwrite(i, i, "")
		}
		for l.token(i).isAny("online", "global", "local", "temp", "temporary", "unlogged", "recursive", "materialized") {
			i++
		}
		if l.token(i).is("view") {
			return l.definition(s, i), nil
		}
	case online && first.is("drop"):
		s.OnlineView = DropView
		l.overwrite(i, i, "")
	case online && first.isAny("alter", "refresh"):
		return len(l.tokens), l.viewAction(s)
	}
	return 0, nil
}

// definition notes the query of the view whose word VIEW is a token, and returns the index of its first token.
func (l *lifter) definition(s *Statement, view int) int {
	as, columns := view, 0
	for ; as < len(l.tokens) && !l.tokens[as].is("as"); as = l.afterBracket(as) {
		if columns == 0 && l.tokens[as].is("(") {
			columns = as
		}
	}
	s.Definition = l.span(as+1, l.queryEnd())
	if l.token(view-1).is("recursive") && columns > 0 {
		name, list := l.token(columns-1).text, l.span(columns+1, l.afterBracket(columns)-1)
		s.Definition = fmt.Sprintf("WITH RECURSIVE %s (%s) AS (%s) SELECT %[2]s FROM %[1]s", name, list, s.Definition)
	}
	return as + 1
}

// queryEnd returns the index after a view's query, which WITH [NO] DATA or WITH [LOCAL] CHECK OPTION may follow.
func (l *lifter) queryEnd() int {
	const longest = 4
	end := len(l.tokens)
	if l.token(end-1).isAny("data", "option") {
		for i := end - 2; i >= max(end-longest, 0); i-- {
			if l.token(i).is("with") && l.token(i+1).isAny("data", "no", "check", "local", "cascaded") {
				return i
			}
		}
	}
	return end
}

// span returns the text of the tokens from first up to end.
func (l *lifter) span(first, end int) string {
	if first >= end {
		return ""
	}
	return l.text[l.tokens[first].start:l.tokens[end-1].end()]
}

// viewAction turns ALTER and REFRESH into TABLE name, so that the parser reads the name.
func (l *lifter) viewAction(s *Statement) error {
	i := 3
	for ; ; i += 2 {
		if kind := l.token(i).kind; kind != wordToken && kind != nameToken {
			return l.syntaxError(i)
		}
		if !l.token(i + 1).is(".") {
			break
		}
	}
	i++
	s.OnlineView = RefreshView
	if l.token(0).is("alter") {
		switch {
		case l.token(i).is("pause"):
			s.OnlineView = PauseView
		case l.token(i).is("resume"):
			s.OnlineView = ResumeView
		default:
			return l.syntaxError(i).WithHint("ALTER ONLINE VIEW takes PAUSE or RESUME.")
		}
		l.overwrite(i, i, "")
		i++
	}
	if i < len(l.tokens) {
		return l.syntaxError(i)
	}
	l.overwrite(0, 2, "TABLE")
	return nil
}
