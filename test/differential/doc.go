// Package differential runs seeded random queries on the server and on PostgreSQL 15, and requires the same column
// names, types, values and SQLSTATEs. For a longer search:
//
//	go test ./test/differential -seeds 1-50 -scale 5
package differential
