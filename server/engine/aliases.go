package engine

// Names that have moved.
type (
	Column = command.Column
	Login = session.Login
	Session = session.Session
)
