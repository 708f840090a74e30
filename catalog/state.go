package catalog

import (
	"cmp"
	"slices"
	"sync/atomic"
)

// state is everything in the database at one moment. Once it is shared, it never changes.
type state struct {
	tables  []*Table
	views   []*View
	roles   []*Role
	servers []*Server
	// holders counts those who keep the state's files open.
	holders atomic.Int64
}

// draft returns a copy to change.
func (s *state) draft() *state {
	return &state{tables: slices.Clone(s.tables), views: slices.Clone(s.views), roles: slices.Clone(s.roles), servers: slices.Clone(s.servers)}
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

func byOID[T object](list []T, oid uint32) T {
	if i, ok := search(list, oid); ok {
		return list[i]
	}
	return nil
}

func byName[T object](list []T, name string) T {
	for _, x := range list {
		if _, own := x.identity(); own == name {
			return x
		}
	}
	return nil
}

// put adds x to a draft's list, in place of any object with its OID.
func put[T object](list *[]T, x T) {
	if i, ok := search(*list, oidOf(x)); ok {
		(*list)[i] = x
	} else {
		*list = slices.Insert(*list, i, x)
	}
}

func remove[T object](list *[]T, oid uint32) {
	if i, ok := search(*list, oid); ok {
		*list = slices.Delete(*list, i, i+1)
	}
}

func (s *state) remove(oid uint32) {
	remove(&s.tables, oid)
	remove(&s.views, oid)
	remove(&s.roles, oid)
	remove(&s.servers, oid)
}
