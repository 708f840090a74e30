package engine

import (
	"oagsrv/server/command"
	"oagsrv/server/ddl"
	"oagsrv/server/session"
)

// Names that have moved.
type (
	Client   = command.Client
	Column   = command.Column
	Copier   = command.Copier
	Argument = session.Argument
	Counts   = session.Counts
	Login    = session.Login
	Session  = session.Session
	Setting  = session.Setting
	Stats    = session.Stats
)

// Names that have moved.
const (
	Idle         = session.Idle
	MaxPortals   = session.MaxPortals
	MaxPrepared  = session.MaxPrepared
	toAdminister = command.ToAdminister
)

// Names that have moved.
var (
	ErrShutdown           = session.ErrShutdown
	ErrTooManyConnections = session.ErrTooManyConnections
	WrongPassword         = session.WrongPassword
)

func define[N any](r command.Right, run func(*ddl.Change, N) (string, error)) { command.Define(r, run) }

func defineSecret[N any](r command.Right, run func(*ddl.Change, N) (string, error)) {
	command.DefineSecret(r, run)
}
