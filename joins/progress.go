package joins

// cleanupShare is the part of the remaining work that a join which spills expects to do after reading its inputs.
const cleanupShare = 0.4

// meter maps reading onto progress, linearly from start, at startRead, to top when all is read.
type meter struct {
	start, startRead, top float64
	// cleaned is the share done of the work after that.
	cleaned float64
}

func (m meter) at(read float64) float64 {
	if m.startRead >= 1 {
		return m.top
	}
	return m.start + (m.top-m.start)*(read-m.startRead)/(1-m.startRead)
}

// Progress implements sample.Feed.
func (j *join) Progress() float64 {
	const almost = 0.9999
	if j.done {
		return 1
	}
	return min(j.meter.at(j.shareRead(j.positions()))+(1-j.meter.top)*j.meter.cleaned, almost)
}

// expectCleanup leaves room in Progress for work after the reading. Only the first call counts.
func (j *join) expectCleanup() {
	if j.meter.top == 1 {
		now := j.Progress()
		j.meter = meter{start: now, startRead: j.shareRead(j.positions()), top: now + (1-now)*(1-cleanupShare)}
	}
}

// shareRead weighs the inputs by the planner's estimates, which unlike ours do not change.
func (j *join) shareRead(positions []int) float64 {
	var read, total float64
	for i, in := range j.inputs {
		if in.units > 0 {
			weight := max(in.Rows, 1)
			read, total = read+weight*(float64(positions[i])/float64(in.units)), total+weight
		}
	}
	if total == 0 {
		return 1
	}
	return read / total
}
