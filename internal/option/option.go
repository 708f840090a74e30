// Package option holds the online.* settings, which are also the options of a query's WITH (...).
package option

import "time"

// JoinMethod names a way to join large tables.
type JoinMethod string

// The values of online.join_method.
const (
	JoinAuto       JoinMethod = "auto"
	JoinLookup     JoinMethod = "lookup"
	JoinPR         JoinMethod = "pr"
	JoinRipple     JoinMethod = "ripple"
	JoinHashRipple JoinMethod = "hash_ripple"
	JoinEarlyHash  JoinMethod = "early_hash"
	JoinMerge      JoinMethod = "merge"
	JoinAdaptive   JoinMethod = "adaptive"
	JoinGrace      JoinMethod = "grace"
)

// Online is the value of every setting.
type Online struct {
	Confidence float64
	MaxError   float64
	// ErrorOfColumn makes MaxError a share of the largest absolute estimate in a column, not of each estimate.
	ErrorOfColumn bool
	// AllIntervals gives an interval column to every column that depends on the sample, not only to aggregates.
	AllIntervals   bool
	MaxTime        time.Duration
	MaxProgress    float64
	ReportInterval time.Duration
	EmitLast       bool
	// Live is "auto", "on" or "off".
	Live    string
	Anytime bool
	// Seed counts only if Seeded; otherwise each run draws its own.
	Seed       int64
	Seeded     bool
	JoinMethod JoinMethod
	Gamma      float64
	// FirstRatio and SecondRatio are the early hash join's reading ratios, before and after memory fills.
	FirstRatio, SecondRatio float64
	// MergeVariant is "multi_level", "single_level" or "sorted".
	MergeVariant string
	// FlushPolicy is "ewma", "recent", "average" or "largest".
	FlushPolicy string
	// Memory, in bytes, and Workers are 0 for the server's choice.
	Memory  int64
	Workers int
	Auto    bool
}

// Defaults returns the settings of a new connection.
func Defaults() Online {
	return Online{
		Confidence: 0.95, MaxProgress: 1, ReportInterval: 200 * time.Millisecond,
		Live: "auto", JoinMethod: JoinAuto, Gamma: 1,
		FirstRatio: 1, SecondRatio: 5, MergeVariant: "multi_level", FlushPolicy: "ewma",
	}
}
