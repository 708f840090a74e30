package compose

import (
	"math/rand/v2"
	"slices"
	"strings"
)

// choices records the decisions behind one part of a query, and holds those of the parts inside it. A query is
// shrunk by editing this tree and composing again. That works because choice 0 is always the simplest, and because
// an edit to one part leaves the decisions of the others in place.
type choices struct {
	made  []int
	parts []*choices
}

// chooser replays a choices, and extends it when it runs out: at random, or with zeros if random is nil.
type chooser struct {
	record             *choices
	random             *rand.Rand
	nextMade, nextPart int
}

// below returns a number from 0 to n-1.
func (c *chooser) below(n int) int {
	if c.nextMade == len(c.record.made) {
		choice := 0
		if c.random != nil {
			choice = c.random.IntN(n)
		}
		c.record.made = append(c.record.made, choice)
	}
	c.nextMade++
	return c.record.made[c.nextMade-1] % n
}

func (c *chooser) oneIn(n int) bool { return c.below(n) == n-1 }

// word returns one of several texts, which are separated by ¦.
func (c *chooser) word(texts string) string { return pick(c, strings.Split(texts, "¦")...) }

func pick[T any](c *chooser, from ...T) T { return from[c.below(len(from))] }

// part returns the chooser for the next part.
func (c *chooser) part() *chooser {
	if c.nextPart == len(c.record.parts) {
		c.record.parts = append(c.record.parts, new(choices))
	}
	c.nextPart++
	return &chooser{record: c.record.parts[c.nextPart-1], random: c.random}
}

// shrink keeps each edit of c and its parts that accept agrees to, the boldest first.
func (c *choices) shrink(accept func() bool) (shrunk bool) {
	try := func(edited choices) {
		before := *c
		if *c = edited; accept() {
			shrunk = true
		} else {
			*c = before
		}
	}
	try(choices{})
	for _, part := range c.parts {
		try(*part)
	}
	for i := 0; i < len(c.made); i++ {
		if c.made[i] != 0 {
			edited := choices{slices.Clone(c.made), c.parts}
			edited.made[i] = 0
			try(edited)
		}
	}
	for _, part := range c.parts {
		shrunk = part.shrink(accept) || shrunk
	}
	return shrunk
}
