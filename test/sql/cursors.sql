-- Also on PostgreSQL.
CREATE TABLE t AS SELECT i FROM generate_series(1, 5000) AS i;
--> SELECT 5000
DECLARE c CURSOR FOR SELECT 1;
--> ERROR 25P01: DECLARE CURSOR can only be used in transaction blocks

BEGIN;
DECLARE c NO SCROLL CURSOR FOR SELECT i FROM t ORDER BY i;
FETCH 0 FROM c;
FETCH c;
--> 1
FETCH FORWARD 2 FROM c;
--> 2
--> 3
MOVE 2044 IN c;
--> MOVE 2044
FETCH 3 c;
--> 2048
--> 2049
--> 2050
FETCH RELATIVE 10 c;
--> 2060
FETCH ABSOLUTE 4998 c;
--> 4998
-- A cursor keeps the snapshot of its DECLARE.
DELETE FROM t WHERE i > 3;
--> DELETE 4997
FETCH ALL c;
--> 4999
--> 5000
FETCH c;
SELECT name, is_holdable FROM pg_cursors;
--> c|f
FETCH PRIOR c;
--> ERROR 55000: cursor can only scan forward
ROLLBACK;
FETCH c;
--> ERROR 34000: cursor "c" does not exist

-- WITH HOLD outlives a commit and its table, but not a rollback.
BEGIN;
DECLARE kept CURSOR WITH HOLD FOR SELECT i FROM t WHERE i < 4 ORDER BY i;
DECLARE kept CURSOR FOR SELECT 1;
--> ERROR 42P03: cursor "kept" already exists
ROLLBACK;
FETCH kept;
--> ERROR 34000: cursor "kept" does not exist
DECLARE kept CURSOR WITH HOLD FOR SELECT i FROM t WHERE i < 4 ORDER BY i;
FETCH kept;
--> 1
DROP TABLE t;
SELECT 1 / 0;
--> ERROR 22012: division by zero
FETCH 5 kept;
--> 2
--> 3
CLOSE kept;
CLOSE kept;
--> ERROR 34000: cursor "kept" does not exist

-- ROLLBACK TO closes only the cursors that came after the savepoint.
BEGIN;
DECLARE early CURSOR FOR VALUES (1), (2);
SAVEPOINT s;
DECLARE late CURSOR FOR VALUES (1), (2);
FETCH early;
--> 1
ROLLBACK TO s;
FETCH early;
--> 2
FETCH late;
--> ERROR 34000: cursor "late" does not exist
ROLLBACK;

-- Prepared statements.
CREATE TABLE p (a int, b text);
PREPARE add AS INSERT INTO p VALUES ($1, $2);
PREPARE find (bigint) AS SELECT b FROM p WHERE a = $1;
PREPARE find AS SELECT 1;
--> ERROR 42P05: prepared statement "find" already exists
EXECUTE add (1, 'one');
--> INSERT 0 1
EXECUTE add (1 + 1, upper('two'));
--> INSERT 0 1
EXECUTE find (2);
--> TWO
EXECUTE find;
--> ERROR 42601: wrong number of parameters for prepared statement "find"
EXECUTE find ('x');
--> ERROR 22P02: invalid input syntax for type bigint: "x"
CREATE TABLE found AS EXECUTE find (1);
--> SELECT 1
SELECT name, parameter_types, from_sql FROM pg_prepared_statements ORDER BY 1;
--> add|{integer,text}|t
--> find|{bigint}|t
DEALLOCATE find;
EXECUTE find (1);
--> ERROR 26000: prepared statement "find" does not exist
DEALLOCATE find;
--> ERROR 26000: prepared statement "find" does not exist

-- What connection pools send.
SET application_name = 'used';
DECLARE kept CURSOR WITH HOLD FOR SELECT 1;
BEGIN;
DISCARD ALL;
--> ERROR 25001: DISCARD ALL cannot run inside a transaction block
ROLLBACK;
DISCARD ALL;
SELECT current_setting('application_name') = '', (SELECT count(*) FROM pg_cursors), (SELECT count(*) FROM pg_prepared_statements);
--> t|0|0
SELECT pg_advisory_unlock_all(); CLOSE ALL; UNLISTEN *; RESET ALL;
-->
DEALLOCATE ALL;
