// Package queries compares the server with PostgreSQL on statements chosen to cover name and type resolution: their
// column names, types and modifiers, their rows, and the code, text and position of their errors.
package queries
