package engine

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
	"oagsrv/server/setting"
	"oagsrv/sql"
)

func init() {
	handle(toRead, (*call).set)
	handle(toRead, (*call).discard)
	register[*pg.VariableShowStmt](command{describe: (*call).describeShow, start: (*call).show})
	// No session can listen, so there is never anything to stop.
	handle(toRead, func(*call, *pg.UnlistenStmt) (string, error) { return "UNLISTEN", nil })
}

func (c *call) set(node *pg.VariableSetStmt) (string, error) {
	if node.IsLocal && !c.inBlock() {
		c.warn(pgerr.NoActiveSQLTransaction, "SET LOCAL can only be used in transaction blocks")
	}
	switch node.Kind {
	case pg.VariableSetKind_VAR_RESET_ALL:
		c.resetSettings()
		return "RESET", nil
	case pg.VariableSetKind_VAR_RESET:
		return "RESET", c.resetSetting(node.Name, false)
	case pg.VariableSetKind_VAR_SET_DEFAULT:
		return "SET", c.resetSetting(node.Name, node.IsLocal)
	case pg.VariableSetKind_VAR_SET_MULTI:
		return "SET", c.setTransaction(node)
	case pg.VariableSetKind_VAR_SET_VALUE:
		text, err := setting.Text(node)
		if err != nil {
			return "", err
		}
		return "SET", c.setSetting(node.Name, text, node.IsLocal)
	}
	return "", pgerr.Unsupported("SET FROM CURRENT")
}

// setSetting changes a setting until the transaction ends, if local, or else for the session.
func (s *Session) setSetting(name, text string, local bool) error {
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
	// setSetting reports a name that is unknown, and a custom setting resets to nothing.
	return s.setSetting(name, s.initial.Get(name), local)
}

// resetSettings keeps the modes of the transaction, as PostgreSQL does.
func (s *Session) resetSettings() {
	before := s.settings
	s.settings, s.lasting = s.initial, s.initial
	s.keepModes(before)
}

func (c *call) setTransaction(node *pg.VariableSetStmt) error {
	switch node.Name {
	case "SESSION CHARACTERISTICS":
		return c.setModes("default_", node.Args)
	case "TRANSACTION":
		if !c.inBlock() {
			c.warn(pgerr.NoActiveSQLTransaction, "SET TRANSACTION can only be used in transaction blocks")
		}
		return c.setModes("", node.Args)
	}
	return pgerr.Unsupported("SET %s", node.Name)
}

// setModes applies a list such as ISOLATION LEVEL REPEATABLE READ, READ ONLY.
func (c *call) setModes(prefix string, modes []*pg.Node) error {
	for _, mode := range modes {
		if err := c.setSetting(prefix+mode.GetDefElem().Defname, sql.Literal(mode.GetDefElem().Arg), false); err != nil {
			return err
		}
	}
	return nil
}

func (c *call) describeShow() (description, error) {
	o, err := c.show()
	return description{columns: o.columns}, err
}

func (c *call) show() (outcome, error) {
	name := c.statement.Node.GetVariableShowStmt().Name
	if name == "all" {
		var lines [][]string
		for _, entry := range c.settings.All() {
			lines = append(lines, []string{entry.Name, entry.Value, entry.Meaning})
		}
		return textRows("SHOW", textColumns("name", "setting", "description"), lines...), nil
	}
	text, err := c.settings.Show(name)
	if err != nil {
		return outcome{}, err
	}
	return textRows("SHOW", textColumns(setting.Spelling(name)), []string{text}), nil
}

func (c *call) discard(node *pg.DiscardStmt) (string, error) {
	if node.Target == pg.DiscardMode_DISCARD_ALL {
		if c.inBlock() {
			return "", pgerr.New(pgerr.ActiveSQLTransaction, "DISCARD ALL cannot run inside a transaction block")
		}
		c.closeCursors()
		c.closeStatements()
		c.resetSettings()
	}
	// The server keeps no plans, sequences or temporary tables.
	return strings.ReplaceAll(node.Target.String(), "_", " "), nil
}
