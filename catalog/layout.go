package catalog

import (
	"cmp"
	"slices"

	"oagsrv/catalog/segment"
)

// Layout describes a table that we have created on a cluster. It never changes.
//
// Each row there carries the number of the load that brought it, and belongs to the table only if Loads has that
// number. So a commit here makes a whole load visible at once, and a snapshot here is a snapshot of the cluster.
type Layout struct {
	// Name is the table's in Database on every shard of Cluster, which is empty for a lone node. TRUNCATE starts another.
	Name     string `json:"name"`
	Database string `json:"database"`
	Cluster  string `json:"cluster,omitempty"`
	// Shards has an address for each of the cluster's shards when the table was made, repeated by its weight.
	Shards []string `json:"shards"`
	// Loads is in order, and no two of its ranges touch.
	Loads []LoadRange `json:"loads,omitempty"`
	// Columns describes the values of each column, by ID.
	Columns map[uint32]ColumnValues `json:"columns,omitempty"`
	// CertainRows counts the rows that the loads have found unusual.
	CertainRows int64 `json:"certain_rows,omitempty"`
	// SliceRows has the rows in each slice, if the table is sliced by a key.
	SliceRows []int `json:"slice_rows,omitempty"`
}

// LoadRange is the load numbers from First to Last.
type LoadRange struct {
	First int64 `json:"first"`
	Last  int64 `json:"last"`
}

// ColumnValues is what the loads have seen in a column.
type ColumnValues struct {
	Summary segment.Running `json:"summary"`
	// Scales has a bit for each count of decimals among a numeric's values, and ScaleOfText for those that have none.
	Scales uint32 `json:"scales,omitempty"`
}

// ScaleOfText marks a numeric that only its text can hold, such as NaN.
const ScaleOfText = 1 << 31

// Stats describes the column with an ID.
func (l *Layout) Stats(id uint32) Stats {
	stats := l.Columns[id].Summary.Stats()
	stats.Distinct = l.Columns[id].Summary.Distinct()
	return stats
}

// LoadsWith returns Loads with one more number.
func (l *Layout) LoadsWith(load int64) (merged []LoadRange) {
	ranges := append(slices.Clone(l.Loads), LoadRange{load, load})
	slices.SortFunc(ranges, func(a, b LoadRange) int { return cmp.Compare(a.First, b.First) })
	for _, r := range ranges {
		if last := len(merged) - 1; last >= 0 && merged[last].Last+1 >= r.First {
			merged[last].Last = max(merged[last].Last, r.Last)
		} else {
			merged = append(merged, r)
		}
	}
	return merged
}

// Described is what ClickHouse last said of a table that was already there. It never changes.
type Described struct {
	// Of is the name that it was asked about.
	Of string `json:"of"`
	// Types has the type of each column, by its name there.
	Types map[string]string `json:"types"`
	// SamplingKey is an unsigned expression of SamplingBits bits. If there is none, Obstacle says why.
	SamplingKey  string `json:"sampling_key,omitempty"`
	SamplingBits int    `json:"sampling_bits,omitempty"`
	Obstacle     string `json:"obstacle,omitempty"`
	// Database and Table name what stores the rows: on the shards of Cluster, if that is set. Table is empty for a view.
	Cluster  string `json:"cluster,omitempty"`
	Database string `json:"database,omitempty"`
	Table    string `json:"table,omitempty"`
}
