package command

import (
	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
)

// Right is what a statement needs of its user.
type Right uint8

// The rights.
const (
	ToRead Right = iota
	// ToWrite needs a transaction that may write. The statement checks the rights on the objects that it names.
	ToWrite
	ToAdminister
)

// require checks that the user has a right, and that the transaction may use it.
func (c *Call) require(needed Right) error {
	switch {
	case needed == ToRead:
		return nil
	case needed == ToAdminister && c.Role.Kind != catalog.Administrator:
		return pgerr.New(pgerr.InsufficientPrivilege, "permission denied: only an administrator can run %s", c.verb())
	case c.Settings.Get("transaction_read_only") == "on":
		return pgerr.New(pgerr.ReadOnlySQLTransaction, "cannot execute %s in a read-only transaction", c.verb())
	case c.Settings.Get("transaction_isolation") == "serializable":
		return pgerr.Unsupported("writing in a SERIALIZABLE transaction").WithHint("Use REPEATABLE READ.")
	}
	return nil
}
