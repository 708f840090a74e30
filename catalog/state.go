package catalog

import (
	"cmp"
	"slices"
	"sync/atomic"
)

// state is everything in the database at one moment. Once it is shared, it never changes.
type state struct {
	schemas   []*Schema
	sequences []*Sequence
	tables    []*Table
	views     []*View
	roles     []*Role
	servers   []*Server
	// holders counts those who keep the state's files open.
	holders atomic.Int64
}

// draft returns a copy to change.
func (s *state) draft() *state {
	return &state{
		schemas: slices.Clone(s.schemas), sequences: slices.Clone(s.sequences), tables: slices.Clone(s.tables),
		views: slices.Clone(s.views), roles: slices.Clone(s.roles), servers: slices.Clone(s.servers),
	}
}

// hold keeps the state's files open until a matching release. The first holder must be the draft's author.
func (s *state) hold() *state {
	if s.holders.Add(1) == 1 {
		s.eachFile((*file).hold)
	}
	return s
}

func (s *state) release() {
	if s.holders.Add(-1) == 0 {
		s.eachFile((*file).release)
	}
}

func oidOf[T object](x T) uint32 {
	oid, _ := x.identity()
	return oid
}

func search[T object](list []T, oid uint32) (int, bool) {
	return slices.BinarySearchFunc(list, oid, func(x T, oid uint32) int { return cmp.Compare(oidOf(x), oid) })
}

func byOID[T object](list []T, oid uint32) (none T) {
	if i, ok := search(list, oid); ok {
		return list[i]
	}
	return none
}

func byName[T object](list []T, name string) (none T) {
	for _, x := range list {
		if _, own := x.identity(); own == name {
			return x
		}
	}
	return none
}

// put adds x to a draft's list, in place of any object with its OID.
func put[T object](list *[]T, x T) {
	if i, ok := search(*list, oidOf(x)); ok {
		(*list)[i] = x
	} else {
		*list = slices.Insert(*list, i, x)
	}
}

// altered returns a changed copy of an object.
func altered[T any, P interface {
	*T
	object
}](list []P, oid uint32, kind string, change func(P) error) (P, error) {
	old := byOID(list, oid)
	if old == nil {
		return nil, concurrently("the %s with OID %d was dropped", kind, oid)
	}
	x := P(new(*old))
	return x, change(x)
}

func remove[T object](list *[]T, oid uint32) {
	if i, ok := search(*list, oid); ok {
		*list = slices.Delete(*list, i, i+1)
	}
}

func (s *state) remove(oid uint32) {
	remove(&s.schemas, oid)
	remove(&s.sequences, oid)
	remove(&s.tables, oid)
	remove(&s.views, oid)
	remove(&s.roles, oid)
	remove(&s.servers, oid)
}
