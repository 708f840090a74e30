package engine

import (
	"github.com/xdg-go/scram"

	"oagsrv/catalog"
	"oagsrv/server/ddl"
	"oagsrv/server/password"
	"oagsrv/server/session"
)

// ensureAdmin creates the role admin in a new database, and gives it the password if there is one.
func (e *Engine) ensureAdmin(text string) (err error) {
	txn := e.Runner.Store.Begin()
	defer txn.Rollback()
	admin, verifier := e.Role(ddl.Admin), ""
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

// Credentials returns what a user must prove knowledge of, if passwords are required. A user who has no role or no
// password gets credentials that nothing matches.
func (e *Engine) Credentials(user string) (credentials scram.StoredCredentials, required bool) {
	if !e.Authenticates() {
		return credentials, false
	}
	if role := e.Role(user); role != nil {
		if credentials, ok := password.Parse(role.Verifier); ok {
			return credentials, true
		}
	}
	return password.Decoy(e.secret, user), true
}

// CheckPassword authenticates a user who has sent the password itself, and checks that the role may log in.
func (e *Engine) CheckPassword(user, text string) error {
	if credentials, required := e.Credentials(user); required && !password.Matches(credentials, text) {
		return session.WrongPassword(user)
	}
	_, err := e.LoginRole(user)
	return err
}
