package joins

import "time"

// stallDetector tells inputs that have stalled from ones that are only slower than the join. Rereading spilled rows
// at every short gap would take the disk and the cores from whatever produces them.
type stallDetector struct {
	// rows had been read when the wait began.
	rows  int64
	since time.Time
}

// stalled is asked when there is nothing to read, and reports whether that has been so for stallTimeout.
func (d *stallDetector) stalled(j *join) bool {
	if rows := j.rowsRead(); rows != d.rows || d.since.IsZero() {
		d.rows, d.since = rows, time.Now()
	}
	return time.Since(d.since) >= stallTimeout
}
