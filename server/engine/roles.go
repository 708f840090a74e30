package engine

import (
	"github.com/xdg-go/scram"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/server/ddl"
	"oagsrv/server/password"
)

// right is what a statement needs of its user.
type right uint8

const (
	toRead right = iota
	// toChangeSelf is for statements that write, but that any user may run on their own role.
	toChangeSelf
	toWrite
	toAdminister
)

// ensureAdmin creates the role admin in a new database, and gives it the password if there is one.
func (e *Engine) ensureAdmin(text string) (err error) {
	txn := e.store.Begin()
	defer txn.Rollback()
	admin, verifier := e.role(ddl.Admin), ""
	if text != "" {
		if verifier, err = password.Verifier(text); err != nil {
			return err
		}
	}
	switch {
	case admin == nil:
		err = txn.CreateRole(catalog.Role{Name: ddl.Admin, Kind: catalog.Administrator, Verifier: verifier})
	case verifier != "":
		err = txn.AlterRole(admin.OID, func(r *catalog.Role) error {
			r.Verifier = verifier
			return nil
		})
	}
	if err != nil {
		return err
	}
	return txn.Commit()
}

// role returns a committed role, or nil.
func (e *Engine) role(name string) *catalog.Role {
	snapshot := e.store.Snapshot()
	defer snapshot.Release()
	return snapshot.Role(name)
}

// Authenticates reports whether logging in takes a password. Once it does, it always will.
func (e *Engine) Authenticates() bool { return e.role(ddl.Admin).Verifier != "" }

// Credentials returns what a user must prove knowledge of, if passwords are required. A user who has no role or no
// password gets credentials that nothing matches.
func (e *Engine) Credentials(user string) (credentials scram.StoredCredentials, required bool) {
	if !e.Authenticates() {
		return credentials, false
	}
	if role := e.role(user); role != nil {
		if credentials, ok := password.Parse(role.Verifier); ok {
			return credentials, true
		}
	}
	return password.Decoy(e.secret, user), true
}

// CheckPassword authenticates a user who has sent the password itself, and checks that the role may log in.
func (e *Engine) CheckPassword(user, text string) error {
	if credentials, required := e.Credentials(user); required && !password.Matches(credentials, text) {
		return WrongPassword(user)
	}
	_, err := e.loginRole(user)
	return err
}

// WrongPassword is the one answer to every failed attempt.
func WrongPassword(user string) error {
	return pgerr.New(pgerr.InvalidPassword, `password authentication failed for user "%s"`, user)
}

// loginRole returns a user's role. While anyone is trusted, a name with no role is that of an administrator.
func (e *Engine) loginRole(user string) (*catalog.Role, error) {
	switch role := e.role(user); {
	case role == nil && e.Authenticates():
		return nil, WrongPassword(user)
	case role == nil:
		return &catalog.Role{Name: user, Kind: catalog.Administrator}, nil
	case role.NoLogin:
		return nil, pgerr.New(pgerr.InvalidAuthorizationSpecification, `role "%s" is not permitted to log in`, user)
	default:
		return role, nil
	}
}

// kind returns what the user may do now, so that a change of rights reaches open sessions. Any goroutine may call it.
func (s *Session) kind() catalog.RoleKind {
	if s.roleOID == 0 {
		return catalog.Administrator
	}
	if role := s.engine.role(s.user); role != nil && role.OID == s.roleOID {
		return role.Kind
	}
	return ""
}

// require checks that the user has a right, and that the transaction may use it.
func (c *call) require(needed right) error {
	kind := c.kind()
	if kind == "" {
		err := pgerr.New(pgerr.InvalidAuthorizationSpecification, `role "%s" has been dropped`, c.user)
		c.Terminate(err)
		return err
	}
	switch {
	case needed == toRead:
		return nil
	case needed == toAdminister && kind != catalog.Administrator:
		return pgerr.New(pgerr.InsufficientPrivilege, "permission denied: only an administrator can run %s", c.verb())
	case needed == toWrite && kind == catalog.Reader:
		return pgerr.New(pgerr.InsufficientPrivilege, `permission denied: role "%s" can only read`, c.user).
			WithHint("An administrator can GRANT pg_write_all_data to it.")
	case c.settings.Get("transaction_read_only") == "on":
		return pgerr.New(pgerr.ReadOnlySQLTransaction, "cannot execute %s in a read-only transaction", c.verb())
	case c.settings.Get("transaction_isolation") == "serializable":
		return pgerr.Unsupported("writing in a SERIALIZABLE transaction").WithHint("Use REPEATABLE READ.")
	}
	c.transaction.wrote = true
	return nil
}

// maySee reports whether the query's user may see and stop another's work.
func (sc *scope) maySee(user string) bool {
	return sc.session != nil && (user == sc.user || sc.session.kind() == catalog.Administrator)
}
