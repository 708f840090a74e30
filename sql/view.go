package sql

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
		if online || l.token(i).is("view") || l.token(i).isAny("temp", "temporary") && l.token(i+1).is("view") {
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

// definition finds the query after the first AS from token i on.
func (l *lifter) definition(s *Statement, i int) int {
	for i < len(l.tokens) && !l.tokens[i].is("as") {
		i = l.afterBracket(i)
	}
	s.Definition = s.Text[int(l.token(i+1).start)-s.Offset:]
	return i + 1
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
