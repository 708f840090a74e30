// Package clients drives real PostgreSQL clients, unchanged, against the real server, and runs the examples of
// docs/clients.md.
package clients
