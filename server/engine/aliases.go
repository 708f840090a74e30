package engine

import (
	"oagsrv/server/command"
	"oagsrv/server/session"
)

// Names that have moved.
type (
	Column  = command.Column
	Login   = session.Login
	Session = session.Session
)
