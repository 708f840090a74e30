// Package foreign tests foreign tables, with the real server in front of a real PostgreSQL.
package foreign
