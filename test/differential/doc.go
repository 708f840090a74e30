// Package differential runs seeded random queries on the server and on PostgreSQL 15, and requires the same column
// names, types, values and SQLSTATEs. Package compose adds nested relations over tables that are sampled, and checks
// online reports. Each failure is written to a file in the temporary directory. For a longer search:
//
//	go test ./test/differential -timeout 1h -queries 50000 -first 100
package differential
