// Command tpch makes TPC-H with DuckDB, loads it over the wire into the real server, checks the server's answers
// against DuckDB's, and times both in one run. It prints Markdown tables, and fails if an answer differs.
//
//	go run ./tpch --scale 10 speed
package main

import (
	"flag"

	"oagsrv/bench/duck"
	"oagsrv/bench/suite"
)

type bench struct {
	*suite.Bench
	scale       float64
	postgresURL string
}

func main() {
	b := &bench{Bench: suite.New(0.01, "")}
	flag.Float64Var(&b.scale, "scale", 1, "TPC-H scale factor")
	flag.StringVar(&b.postgresURL, "postgres", "", "URL of a PostgreSQL in which to create the schema tpch_bench")
	b.Add("speed", "queries.sql, timed as --measure says", b.speed)
	b.Add("tpch", "the 22 TPC-H queries, timed likewise", b.tpch)
	b.Add("answers", "the 22 TPC-H queries, checked: plain, in 64 MB and ONLINE; which estimate early", b.answers)
	b.Add("spill", "priority by PR-Join in 64 MB: its reports, spill and the server's memory", b.spill)
	b.Add("cancel", "how soon a cancel or a dropped connection stops the work", b.cancel)
	b.Add("auto", "time to ±1% by each join method against auto, with ample memory and 64 MB", b.auto)
	b.Add("polls", "50 connections poll an online view of priority, which spills", b.polls)
	b.Add("unchanged", "queries as Metabase writes them, exactly and under online.auto", b.unchanged)
	b.Add("limited", "priority in 256 MB, in both engines", b.limited)
	b.Add("sliced", "priority with both tables sliced by order key", b.sliced)
	b.Add("scaling", "growth from a tenth of the scale factor", b.scaling)
	b.Add("postgres", "queries.sql on the PostgreSQL at --postgres too", b.postgres)
	b.Main(b.layout)
}

func (b *bench) layout() suite.Layout { return suite.Layout{Dataset: duck.TPCH(b.scale)} }
