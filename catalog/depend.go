package catalog

import "slices"

// reachedFrom returns the OIDs of all that a view depends on, directly or not.
func (s *state) reachedFrom(v *View) []uint32 {
	var reached []uint32
	for pending := []*View{v}; len(pending) > 0; pending = pending[1:] {
		for _, d := range pending[0].Depends {
			if slices.Contains(reached, d.OID) {
				continue
			}
			reached = append(reached, d.OID)
			if inner := byOID(s.views, d.OID); inner != nil {
				pending = append(pending, inner)
			}
		}
	}
	return reached
}
