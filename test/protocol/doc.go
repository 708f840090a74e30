// Package protocol sends the server raw protocol messages and checks each message that comes back. Where PostgreSQL
// has the behaviour, it must give the same answers.
package protocol
