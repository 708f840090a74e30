package plan

import "time"

// Actual is what one node did in a run, for EXPLAIN ANALYZE.
type Actual struct {
	Rows int64
	// Time is spent in the node itself, summed over the workers. A StreamJoin's is the time that its steps took,
	// with all that they drive.
	Time time.Duration
	// PeakMemory, SpillWritten and SpillRead are in bytes.
	PeakMemory, SpillWritten, SpillRead int64
}
