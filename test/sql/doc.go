// Package sql runs the scripts in this folder against the real server: as they are, with tiny memory, and, if they
// join tables, with each join method. A script is statements, each followed by what it must give:
//
//	INSERT INTO t VALUES (1, NULL);
//	--> INSERT 0 1
//	SELECT * FROM t;
//	--> 1|NULL
//	SELECT * FROM missing;
//	--> ERROR 42P01: relation "missing" does not exist
//
// A statement ends with a line that ends in a semicolon. Its output is its notices, then its rows, its error, or a
// command tag that has a count. A line "\as NAME" switches to a connection of that user, opening it the first time.
// A script with the line "-- Also on PostgreSQL." must give the same there, but for the wording of messages.
//
// go test ./test/sql -update rewrites the expected output, for you to review.
package sql
