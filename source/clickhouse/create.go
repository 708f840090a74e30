package clickhouse

import (
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"

	"oagsrv/catalog"
	"oagsrv/internal/parallel"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/source"
)

// The columns that a table of ours has beside the user's.
const (
	// certainColumn is 1 in the rows that a sample should not be left to find.
	certainColumn = "_certain"
	sliceColumn   = "_slice"
	loadColumn    = "_load"
	// shardColumn is an index in Layout.Shards.
	shardColumn = "_shard"
)

// createTable syncs each insert and merge before it counts. Short granules and blocks let a range of slices cost
// little more than its share.
const createTable = `CREATE TABLE %s (%s
	_certain UInt8, _slice UInt16, _load Int64, _shard UInt16,
	INDEX loads _load TYPE minmax GRANULARITY 64, CONSTRAINT right_shard CHECK _shard BETWEEN %d AND %d)
	ENGINE = MergeTree ORDER BY (_certain, _slice, _load)
	SETTINGS index_granularity = 1024, min_compress_block_size = 16384,
		fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1`

// NewPrefix returns a start for the names of a new server's tables, which no other server shares.
func NewPrefix() string { return "oagsrv_" + randomName() + "_" }

func randomName() string {
	const letters = 12
	return strings.ToLower(rand.Text()[:letters])
}

// Create makes an empty table on every shard of a server. A sweep removes it again unless the layout is committed.
func Create(statement *source.Statement, server *catalog.Server, t *catalog.Table) (*catalog.Layout, error) {
	entry := entryOf(statement, server.OID)
	layout := &catalog.Layout{
		Name: server.Prefix + randomName(), Database: databaseOf(server), Cluster: server.Options["cluster"],
	}
	nodes, shards, err := entry.shards(statement.Context, layout.Cluster)
	if err != nil {
		return nil, err
	}
	layout.Shards = shards
	var columns strings.Builder
	for _, c := range t.Columns {
		physical, _ := stored(c.ID, vector.New(c.Type))
		for _, column := range physical {
			fmt.Fprintf(&columns, "%s %s, ", column.Name, column.Data.Type())
		}
	}
	defer createdOn.Store(server.Prefix, server)
	return layout, parallel.Each(statement.Context, len(nodes), len(nodes), func(_, i int) error {
		address := nodesOf(layout)[i]
		first := slices.Index(shards, address)
		last := first
		for last+1 < len(shards) && shards[last+1] == address {
			last++
		}
		sql := fmt.Sprintf(createTable, qualified(layout.Database, layout.Name), &columns, first, last)
		_, err := nodes[i].rows(statement.Context, 0, sql)
		return err
	})
}

func nodesOf(layout *catalog.Layout) []string { return slices.Compact(slices.Clone(layout.Shards)) }

// shards returns a node for each shard of a cluster, and their addresses as Layout.Shards has them. Only these can
// create and drop a shard's table, as ON CLUSTER would need a Keeper.
func (n node) shards(ctx context.Context, cluster string) (nodes []node, addresses []string, err error) {
	if cluster == "" {
		return []node{n}, []string{n.address()}, nil
	}
	rows, err := n.rows(ctx, 5, `SELECT host_name, toString(port), toString(shard_weight), toString(replica_num),
		toString(is_local) FROM system.clusters WHERE cluster = `+quoteText(cluster)+" ORDER BY shard_num")
	if err == nil && len(rows) == 0 {
		err = pgerr.New(pgerr.UndefinedObject, "server \"%s\" has no cluster \"%s\"", n.Server.Name, cluster)
	}
	for _, row := range rows {
		address, shard := net.JoinHostPort(row[0], row[1]), n
		weight, _ := strconv.Atoi(row[2])
		if row[3] != "1" || weight == 0 || slices.Contains(addresses, address) {
			return nil, nil, pgerr.Unsupported("a table on a cluster with replicas, or with a shard of weight 0").
				WithHint("Name a cluster with one node for each shard. Tables that are already there can be imported.")
		}
		if row[4] != "1" {
			shard.Node = address
		}
		nodes, addresses = append(nodes, shard), append(addresses, slices.Repeat([]string{address}, weight)...)
	}
	return nodes, addresses, err
}
