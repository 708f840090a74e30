package session

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
	"oagsrv/server/command"
	"oagsrv/server/ddl"
	"oagsrv/server/setting"
	"oagsrv/sql"
)

func init() {
	handle((*Session).runSet)
	command.Register[*pg.DiscardStmt](command.Command{Start: command.Tagged(discard)})
	command.Register[*pg.VariableShowStmt](command.Command{Describe: describeShow, Start: show})
}

func (s *Session) runSet(node *pg.VariableSetStmt) (string, error) {
	if node.IsLocal && !s.inBlock() {
		s.warn(pgerr.NoActiveSQLTransaction, "SET LOCAL can only be used in transaction blocks")
	}
	switch node.Kind {
	case pg.VariableSetKind_VAR_RESET_ALL:
		s.resetSettings()
		return "RESET", nil
	case pg.VariableSetKind_VAR_RESET:
		return "RESET", s.resetSetting(node.Name, false)
	case pg.VariableSetKind_VAR_SET_DEFAULT:
		return "SET", s.resetSetting(node.Name, node.IsLocal)
	case pg.VariableSetKind_VAR_SET_MULTI:
		return "SET", s.setTransaction(node)
	case pg.VariableSetKind_VAR_SET_VALUE:
		text, err := setting.Text(node)
		if err != nil {
			return "", err
		}
		return "SET", s.Set(node.Name, text, node.IsLocal)
	}
	return "", pgerr.Unsupported("SET FROM CURRENT")
}

// Set changes a setting until the transaction ends, if local, or else for the session.
func (s *Session) Set(name, text string, local bool) error {
	switch name = strings.ToLower(name); name {
	case "role", "session_authorization":
		if text == s.user || text == "none" || text == "" {
			return nil
		}
		return pgerr.Unsupported("changing a session's role").WithHint("Connect as that role.")
	case "transaction_isolation", "transaction_read_only", "transaction_deferrable":
		if err := s.checkTransactionMode(name, text); err != nil {
			return err
		}
		local = true
	}
	current, err := s.settings.With(name, text)
	if err != nil {
		return err
	}
	lasting := s.lasting
	if !local {
		if lasting, err = lasting.With(name, text); err != nil {
			return err
		}
	}
	s.settings, s.lasting = current, lasting
	return nil
}

func (s *Session) checkTransactionMode(name, text string) error {
	if !s.transaction.queried {
		return nil
	}
	readOnly, _ := option.ParseBool(text)
	switch {
	case name == "transaction_isolation" && !strings.EqualFold(text, s.settings.Get(name)):
		return pgerr.New(pgerr.ActiveSQLTransaction, "SET TRANSACTION ISOLATION LEVEL must be called before any query")
	case name == "transaction_read_only" && !readOnly && s.settings.Get(name) == "on":
		return pgerr.New(pgerr.ActiveSQLTransaction, "transaction read-write mode must be set before any query")
	}
	return nil
}

func (s *Session) resetSetting(name string, local bool) error {
	// Set reports a name that is unknown, and a custom setting resets to nothing.
	return s.Set(name, s.initial.Get(name), local)
}

// resetSettings keeps the modes of the transaction, as PostgreSQL does.
func (s *Session) resetSettings() {
	before := s.settings
	s.settings, s.lasting = s.initial, s.initial
	s.keepModes(before)
}

func (s *Session) setTransaction(node *pg.VariableSetStmt) error {
	switch node.Name {
	case "SESSION CHARACTERISTICS":
		return s.setModes("default_", node.Args)
	case "TRANSACTION":
		if !s.inBlock() {
			s.warn(pgerr.NoActiveSQLTransaction, "SET TRANSACTION can only be used in transaction blocks")
		}
		return s.setModes("", node.Args)
	}
	return pgerr.Unsupported("SET %s", node.Name)
}

// setModes applies a list such as ISOLATION LEVEL REPEATABLE READ, READ ONLY.
func (s *Session) setModes(prefix string, modes []*pg.Node) error {
	for _, mode := range modes {
		if err := s.Set(prefix+mode.GetDefElem().Defname, sql.Literal(mode.GetDefElem().Arg), false); err != nil {
			return err
		}
	}
	return nil
}

func describeShow(c *command.Call) (command.Description, error) {
	o, err := show(c)
	return command.Description{Columns: o.Columns}, err
}

func show(c *command.Call) (command.Result, error) {
	name := c.Statement.Node.GetVariableShowStmt().Name
	if name == "all" {
		var lines [][]string
		for _, entry := range c.Settings.All() {
			lines = append(lines, []string{entry.Name, entry.Value, entry.Meaning})
		}
		return command.TextRows("SHOW", command.TextColumns("name", "setting", "description"), lines...), nil
	}
	text, err := c.Settings.Show(name)
	if err != nil {
		return command.Result{}, err
	}
	return command.TextRows("SHOW", command.TextColumns(setting.Spelling(name)), []string{text}), nil
}

func discard(c *command.Call, node *pg.DiscardStmt) (tag string, err error) {
	s := sessionOf(c)
	if node.Target == pg.DiscardMode_DISCARD_ALL {
		if c.InBlock {
			return "", ddl.NotInBlock("DISCARD ALL")
		}
		s.closeCursors(c.Statement)
		s.closeStatements()
		s.resetSettings()
	}
	if node.Target == pg.DiscardMode_DISCARD_ALL || node.Target == pg.DiscardMode_DISCARD_SEQUENCES {
		s.drawn.Forget()
	}
	if node.Target == pg.DiscardMode_DISCARD_ALL || node.Target == pg.DiscardMode_DISCARD_TEMP {
		err = dropSchemas(c.Txn, temporaryOf(s.pid))
	}
	// The server keeps no plans.
	return strings.ReplaceAll(node.Target.String(), "_", " "), err
}
