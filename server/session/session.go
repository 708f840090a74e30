package session

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/subtle"
	"math"
	"slices"
	"time"

	"oagsrv/catalog"
	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/server/command"
	"oagsrv/server/query"
	"oagsrv/server/setting"
)

// ErrTooManyConnections refuses a client when the server is full.
var ErrTooManyConnections = pgerr.New(pgerr.TooManyConnections, "sorry, too many clients already")

// reservedSessions are kept for administrators, so that one can still get in to end the others.
const reservedSessions = 3

// Login says who is connecting. The caller has checked the password.
type Login struct {
	User, Database string
	// Address is the client's host:port.
	Address string
	// Settings apply in order, over those of the role. Fixed are facts about the connection that SET cannot change.
	Settings, Fixed []Setting
	// SecretBytes is the length of the key that lets another connection cancel this one's statements. With 0, none can.
	SecretBytes int
}

// Setting is a name and a value, as SET takes them.
type Setting struct{ Name, Value string }

// Session is the state of one connection.
type Session struct {
	user, database string
	pid            uint32
	registry       *Registry
	client         command.Client
	address        string
	secret         []byte
	connected      time.Time
	// roleOID is 0 for a trusted name that has no role.
	roleOID uint32
	// acting is the role as the running statement found it.
	acting   *catalog.Role
	activity activity

	ctx       context.Context
	terminate context.CancelCauseFunc
	idleTimer *time.Timer

	// settings are in force. lasting lacks the effects of SET LOCAL, initial is what RESET returns to, and reported
	// is what the client was last told.
	settings, lasting, initial, reported *setting.Values
	format                               *value.Context

	transaction *transaction
	// inScript is set while a query of several statements runs.
	inScript bool

	drawn query.Drawn

	prepared      map[string]*Prepared
	preparedBytes int
	portals       map[string]*Portal
	portalSerial  int
}

// Connect starts a session, which the caller must close.
func (r *Registry) Connect(login Login, client command.Client) (*Session, error) {
	role, err := r.LoginRole(login.User)
	if err != nil {
		return nil, err
	}
	settings, err := loginSettings(role, login)
	if err != nil {
		return nil, err
	}
	s := &Session{
		user: login.User, database: cmp.Or(login.Database, login.User),
		registry: r, client: client, address: login.Address, secret: make([]byte, login.SecretBytes),
		connected: time.Now(), roleOID: role.OID, settings: settings, lasting: settings, initial: settings,
		prepared: make(map[string]*Prepared), portals: make(map[string]*Portal),
	}
	rand.Read(s.secret)
	s.ctx, s.terminate = context.WithCancelCause(context.Background())
	s.activity.rest(Idle, settings)

	r.mu.Lock()
	defer r.mu.Unlock()
	free := setting.MaxConnections - len(r.sessions)
	if free <= 0 || free <= reservedSessions && role.Kind != catalog.Administrator {
		return nil, ErrTooManyConnections
	}
	for s.pid == 0 || r.find(s.pid) != nil {
		r.lastPID = r.lastPID%math.MaxInt32 + 1
		s.pid = r.lastPID
	}
	r.sessions = append(r.sessions, s)
	return s, nil
}

func loginSettings(role *catalog.Role, login Login) (*setting.Values, error) {
	settings, err := setting.Stored(role.Settings)
	if err != nil {
		return nil, err
	}
	for _, s := range login.Settings {
		if settings, err = settings.With(s.Name, s.Value); err != nil {
			return nil, err
		}
	}
	for _, s := range login.Fixed {
		settings = settings.Fixed(s.Name, s.Value)
	}
	return settings.Fixed("session_authorization", login.User).
		Fixed("is_superuser", option.FormatBool(role.Kind == catalog.Administrator)), nil
}

// Close rolls back the transaction, stops all of the session's work, and frees what it held.
func (s *Session) Close() {
	s.Wake()
	s.terminate(ErrShutdown)
	s.closePortals(func(*Portal) bool { return true })
	s.rollback()
	if err := s.registry.DropTemporary(s.pid); err != nil {
		s.registry.Log.Warn("could not drop temporary tables", "pid", s.pid, "error", err)
	}
	s.registry.mu.Lock()
	defer s.registry.mu.Unlock()
	s.registry.sessions = slices.DeleteFunc(s.registry.sessions, func(other *Session) bool { return other == s })
}

// PID identifies the session, as a backend's process id does in PostgreSQL.
func (s *Session) PID() uint32 { return s.pid }

// Secret returns the key that Registry.Cancel asks for.
func (s *Session) Secret() []byte { return s.secret }

// Context ends when the session is terminated. Its owner should then tell the client the cause, and close it.
func (s *Session) Context() context.Context { return s.ctx }

// Terminate stops all of the session's work. Any goroutine may call it.
func (s *Session) Terminate(cause error) { s.terminate(cause) }

// Cancel interrupts the statement that is running, if there is one. Any goroutine may call it.
func (s *Session) Cancel() { s.activity.interrupt() }

// Cancel cancels a session's statement for whoever knows its secret.
func (r *Registry) Cancel(pid uint32, secret []byte) {
	if s := r.session(pid); s != nil && len(secret) > 0 && subtle.ConstantTimeCompare(s.secret, secret) == 1 {
		s.Cancel()
	}
}

func (r *Registry) session(pid uint32) *Session {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.find(pid)
}

func (r *Registry) find(pid uint32) *Session {
	if i := slices.IndexFunc(r.sessions, func(s *Session) bool { return s.pid == pid }); i >= 0 {
		return r.sessions[i]
	}
	return nil
}

// Settings returns the settings in force.
func (s *Session) Settings() *setting.Values { return s.settings }

// Format says how to write the values of the running statement.
func (s *Session) Format() *value.Context { return s.format }

// ChangedSettings returns the settings that the client should be told of since the last call.
func (s *Session) ChangedSettings() []setting.Entry {
	changes := s.settings.Reported(s.reported)
	s.reported = s.settings
	return changes
}

// Status is the state of a session between statements. Its values are those of ReadyForQuery.
type Status byte

// The states.
const (
	Idle                Status = 'I'
	InTransaction       Status = 'T'
	InFailedTransaction Status = 'E'
)

// Rest says that the session now waits for its client, and starts the idle timeout.
func (s *Session) Rest() Status {
	status, timeout, cause := Idle, s.settings.IdleSessionTimeout, errIdle
	if t := s.transaction; t != nil {
		status, timeout, cause = InTransaction, s.settings.IdleInTransactionTimeout, errIdleInTransaction
		if t.failed {
			status = InFailedTransaction
		}
	}
	s.activity.rest(status, s.settings)
	if s.Wake(); timeout > 0 {
		s.idleTimer = time.AfterFunc(timeout, func() { s.Terminate(cause) })
	}
	return status
}

var (
	errIdle              = pgerr.New(pgerr.IdleSessionTimeout, "terminating connection due to idle-session timeout")
	errIdleInTransaction = pgerr.New(pgerr.IdleInTransactionSessionTimeout,
		"terminating connection due to idle-in-transaction timeout")
)

// Wake says that the client has spoken.
func (s *Session) Wake() {
	if s.idleTimer != nil {
		s.idleTimer.Stop()
		s.idleTimer = nil
	}
}

// Tell sends a NOTICE or a WARNING, if the settings let it through.
func (s *Session) Tell(severity string, notice *pgerr.Error) {
	if s.settings.Shows(severity) {
		s.client.Notice(severity, notice)
	}
}

func (s *Session) warn(code pgerr.Code, format string, args ...any) {
	s.Tell("WARNING", pgerr.New(code, format, args...))
}
