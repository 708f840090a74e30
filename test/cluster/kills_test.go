package cluster

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"oagsrv/test/testkit"
)

var kills = flag.Int("kills", 4, "how often to kill the server or a shard")

// TestKills kills the server or a shard at a random moment, while loads and queries run.
func TestKills(t *testing.T) {
	// With the memory that it is given, a load takes several inserts.
	const loadRows = 20_000
	const load = "SET LOCAL online.memory = '8MB'; INSERT INTO t SELECT %d, n, repeat('x', 20) FROM generate_series(1, %d) n"
	cluster, server, random := startCluster(t), testkit.Server(t), rand.New(rand.NewPCG(1, 2))
	testkit.Exec(t, server.Connect(t), cluster.Attach("big", cluster.Nodes[0].Port)+
		"; CREATE TABLE t (load int, n int, padding text) WITH (server = 'big')")
	var acknowledged []int
	started, present := 0, map[string]bool{}
	for round := range *kills {
		var running sync.WaitGroup
		writer, reader, loaded := server.Connect(t), server.Connect(t), make(chan struct{})
		running.Go(func() {
			for once := sync.OnceFunc(func() { close(loaded) }); ; {
				started++
				_, err := testkit.Query(writer, fmt.Sprintf(load, started, loadRows))
				if once(); err != nil {
					return
				}
				acknowledged = append(acknowledged, started)
			}
		})
		running.Go(func() {
			for {
				counts, err := testkit.Query(reader, "SELECT ONLINE count(n) % "+fmt.Sprint(loadRows)+" FROM t WITH (emit = 'last')")
				if err != nil {
					return
				} else if counts[0][0] != "0" {
					t.Errorf("a query saw %s rows of a load", counts[0][0])
				}
			}
		})
		<-loaded
		time.Sleep(time.Duration(random.IntN(300)) * time.Millisecond)
		if shard := cluster.Nodes[round/2%len(cluster.Nodes)]; round%2 == 0 {
			server.Kill()
			running.Wait()
			server = testkit.Server(t, "--data", server.DataDir)
		} else {
			shard.Kill()
			running.Wait()
			check(t, shard.Start())
		}
		clear(present)
		for _, row := range testkit.Rows(t, server.Connect(t), "SELECT load, count(*), sum(n) FROM t GROUP BY 1") {
			if present[row[0]] = true; row[1] != fmt.Sprint(loadRows) || row[2] != fmt.Sprint(loadRows*(loadRows+1)/2) {
				t.Fatalf("after kill %d, a load is %q", round+1, row)
			}
		}
		for _, load := range acknowledged {
			if !present[fmt.Sprint(load)] {
				t.Fatalf("after kill %d, load %d is lost", round+1, load)
			}
		}
	}
	t.Logf("%d kills, %d loads begun, %d acknowledged, %d present", *kills, started, len(acknowledged), len(present))
	await(t, "only committed rows are left", func() bool {
		_, stored := storedOn(t, cluster)
		return stored == len(present)*loadRows
	})
}
