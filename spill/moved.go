package spill

import (
	"oagsrv/internal/flat"
	"oagsrv/spill/memory"
)

// Budget has moved to package memory.
type Budget = memory.Budget

// NewBudget has moved to package memory.
var NewBudget = memory.NewBudget

// MakeTable has moved to flat.Make.
func MakeTable[T any](n int) []T { return flat.Make[T](n) }
