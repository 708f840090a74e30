package compose

import (
	"fmt"
	"strings"
)

// settings say how the server runs a query. With no stop and no auto, ONLINE runs to the end.
type settings struct {
	// resources apply to the plain form too.
	resources []string
	// nested reads the last report through an outer query.
	nested                bool
	forcesJoin            bool
	auto, allIntervals    bool
	maxError, maxProgress float64
	seed                  int
}

func chooseSettings(c *chooser) (s settings) {
	// Most have one worker, as the others spin while they wait, which would double the cost of the test.
	s.resources = []string{"workers = " + c.word("1¦1¦1¦1¦1¦1¦1¦1¦1¦1¦1¦1¦2¦3")}
	if c.oneIn(12) {
		s.resources = append(s.resources, "memory = "+c.word("'1MB'¦'256kB'"))
	}
	if s.forcesJoin = c.oneIn(4); s.forcesJoin {
		s.resources = append(s.resources,
			"join_method = "+c.word("pr¦hash_ripple¦early_hash¦lookup¦merge¦adaptive¦grace"))
	}
	switch c.below(6) {
	case 0:
	case 1, 2:
		s.maxProgress = pick(c, 0.3, 0.1, 0.7)
	default:
		s.maxError = pick(c, 0.1, 0.03, 0.2, 0.5)
	}
	s.auto = s.maxError+s.maxProgress > 0 && c.oneIn(3)
	s.allIntervals = !s.auto && c.oneIn(2)
	s.nested = !s.auto && c.oneIn(10)
	s.seed = 1 + c.below(1000)
	return s
}

// statements returns what puts the settings in force for the plain form or the online one.
func (s settings) statements(online bool) string {
	var text strings.Builder
	text.WriteString("RESET ALL; SET search_path = " + searchPath + "; ")
	set := func(wanted bool, assignment ...any) {
		if wanted {
			text.WriteString("SET online." + fmt.Sprint(assignment...) + "; ")
		}
	}
	for _, resource := range s.resources {
		set(true, resource)
	}
	if online {
		set(true, "seed = ", s.seed)
		set(s.auto, "auto = on")
		set(!s.auto, "emit = 'last'")
		set(s.allIntervals, "ci_columns = 'all'")
		set(s.maxError > 0, "max_error = ", s.maxError)
		set(s.maxProgress > 0, "max_progress = ", s.maxProgress)
	}
	return text.String()
}
