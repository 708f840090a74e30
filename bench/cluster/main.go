// Command cluster loads TPC-H on three ClickHouse shards on this machine, and measures the server in front of them.
// Run it from bench/. The tables are kept between runs.
//
//	go run ./cluster --scale 1 answers speed cost
package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"oagsrv/bench/duck"
	"oagsrv/bench/harness"
	"oagsrv/bench/suite"
	"oagsrv/test/cluster/shards"
)

// sliceBy puts each table with those that it is most often joined to.
var sliceBy = map[string]string{
	"orders": "o_orderkey", "lineitem": "l_orderkey", "part": "p_partkey", "partsupp": "ps_partkey",
}

type bench struct {
	*suite.Database
	cluster *shards.Cluster
	set     duck.Dataset
	repeat  int
	// queries are those of tpch/queries.sql.
	queries []suite.Query
}

func main() {
	cache, _ := os.UserCacheDir()
	dir := flag.String("dir", filepath.Join(cache, "oagsrv-bench"), "where generated data is kept")
	data := flag.String("data", "", "where the server and the shards keep theirs (default: --dir)")
	binary := flag.String("server", "", "the server's binary (default: built from this tree)")
	scale := flag.Float64("scale", 1, "TPC-H scale factor")
	b := &bench{Database: new(suite.Database)}
	flag.IntVar(&b.repeat, "repeat", 3, "timed runs of each query; the median counts")
	flag.Parse()
	log.SetFlags(0)
	b.set = duck.TPCH(*scale)
	err := b.open(filepath.Join(*dir, b.set.Name), filepath.Join(cmp.Or(*data, *dir), b.set.Name, "cluster"), *binary)
	experiments := map[string]func() error{
		"load": func() error { return nil }, "answers": b.answers, "speed": b.speed, "cost": b.cost,
	}
	for _, name := range flag.Args() {
		if run := experiments[name]; run == nil {
			err = errors.Join(err, fmt.Errorf("there is no experiment %q: there are load, answers, speed and cost", name))
		} else if err == nil {
			err = run()
		}
	}
	if b.close(); err != nil {
		log.Fatal(err)
	}
}

func (b *bench) open(generated, dir, binary string) error {
	text, err := os.ReadFile("tpch/queries.sql")
	if err != nil {
		return err
	}
	b.queries = suite.Parse(string(text))
	library, err := shards.Install()
	if err = errors.Join(err, os.MkdirAll(dir, 0o755)); err != nil {
		return err
	}
	if binary == "" {
		if binary, err = harness.Build(dir); err != nil {
			return err
		}
	}
	if b.Duck, err = duck.Open(generated, b.set); err != nil {
		return err
	}
	if b.cluster, err = shards.Start(library, dir, 3); err != nil {
		return err
	}
	if b.Server, err = harness.Start(binary, filepath.Join(dir, "data")); err != nil {
		return err
	}
	if b.Conn, err = b.Server.Connect(); err != nil {
		return err
	}
	return b.load()
}

func (b *bench) load() error {
	// The shards have a new port and password in each run.
	if b.reach(b.cluster.Nodes[0].Port) != nil {
		if err := harness.Exec(b.Conn, b.cluster.Attach("big", b.cluster.Nodes[0].Port)); err != nil {
			return err
		}
	}
	for _, table := range b.set.Tables {
		with := "WITH (server = 'big')"
		if key := sliceBy[table]; key != "" {
			with = "WITH (server = 'big', slice_by = '" + key + "')"
		}
		if _, err := b.Load(b.Conn, table, with); err != nil {
			return fmt.Errorf("loading %s: %w", table, err)
		}
	}
	return nil
}

func (b *bench) reach(port string) error {
	return harness.Exec(b.Conn, fmt.Sprintf(`ALTER SERVER big OPTIONS (SET port '%s');
		ALTER USER MAPPING FOR PUBLIC SERVER big OPTIONS (SET password '%s')`, port, b.cluster.Password))
}

func (b *bench) close() {
	if b.Server != nil {
		b.Server.Stop()
	}
	if b.cluster != nil {
		b.cluster.Stop()
	}
}
