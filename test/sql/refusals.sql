-- Constraints other than NOT NULL are recorded, and nothing relies on them.
CREATE TABLE parent (id int PRIMARY KEY, code text UNIQUE, CHECK (id > 0));
--> NOTICE 00000: PRIMARY KEY constraint "parent_pkey" is recorded but not enforced
--> NOTICE 00000: UNIQUE constraint "parent_code_key" is recorded but not enforced
--> NOTICE 00000: CHECK constraint "parent_id_check" is recorded but not enforced
CREATE TABLE child (id int REFERENCES parent, CONSTRAINT pair UNIQUE (id, n), n int);
--> NOTICE 00000: UNIQUE constraint "pair" is recorded but not enforced
--> NOTICE 00000: FOREIGN KEY constraint "child_id_fkey" is recorded but not enforced
INSERT INTO parent VALUES (-1, 'a'), (-1, 'a');
--> INSERT 0 2
INSERT INTO parent VALUES (NULL, 'b');
--> ERROR 23502: null value in column "id" of relation "parent" violates not-null constraint
SELECT count(*) FROM parent a, parent b WHERE a.id = b.id;
--> 4
ALTER TABLE parent ADD PRIMARY KEY (code);
--> ERROR 42P16: multiple primary keys for table "parent" are not allowed
ALTER INDEX pair RENAME TO couple;
CREATE INDEX couple ON child (n);
--> ERROR 42P07: relation "couple" already exists
DROP INDEX couple;
--> ERROR 2BP01: cannot drop index couple because its constraint requires it
ALTER TABLE child RENAME CONSTRAINT couple TO pair;
CREATE UNIQUE INDEX ON parent (id);
--> NOTICE 00000: UNIQUE constraint "parent_id_idx" is recorded but not enforced
ALTER TABLE child DROP CONSTRAINT pair;
DROP TABLE parent;
--> ERROR 2BP01: cannot drop table parent because other objects depend on it

-- What is not built says so.
CREATE FUNCTION f() RETURNS int AS 'SELECT 1' LANGUAGE sql;
--> ERROR 0A000: CREATE FUNCTION is not supported
CREATE INDEX ON parent (lower(code));
--> ERROR 0A000: an index on an expression is not supported
CREATE INDEX ON parent (id) WHERE id > 0;
--> ERROR 0A000: a partial index is not supported
CREATE INDEX ON parent USING gin (code);
--> ERROR 0A000: the index method gin is not supported
CREATE TABLE g (a int, b int GENERATED ALWAYS AS (a + 1) STORED);
--> ERROR 0A000: a generated column is not supported
CREATE SCHEMA s CREATE TABLE t (a int);
--> ERROR 0A000: CREATE SCHEMA with statements inside it is not supported
GRANT SELECT (id) ON parent TO PUBLIC;
--> ERROR 0A000: a right on single columns is not supported
GRANT SELECT ON parent TO admin WITH GRANT OPTION;
--> ERROR 0A000: GRANT OPTION is not supported
BEGIN;
LOCK parent;
--> ERROR 0A000: a lock that keeps others out is not supported
ROLLBACK;
DECLARE c SCROLL CURSOR WITH HOLD FOR SELECT 1;
--> ERROR 0A000: DECLARE SCROLL CURSOR is not supported
EXPLAIN (FORMAT YAML) SELECT 1;
--> ERROR 0A000: EXPLAIN (FORMAT yaml) is not supported
SET client_encoding = 'KLINGON';
--> ERROR 22023: invalid value for parameter "client_encoding": "KLINGON"
SET ROLE somebody;
--> ERROR 0A000: changing a session's role is not supported
BEGIN ISOLATION LEVEL SERIALIZABLE;
SELECT count(*) FROM parent;
--> 2
DELETE FROM parent;
--> ERROR 0A000: writing in a SERIALIZABLE transaction is not supported
ROLLBACK;

-- SQL cannot reach the server's files.
COPY parent TO 'parent.csv';
--> ERROR 42501: COPY cannot use the server's files or programs
COPY parent FROM 'parent.csv';
--> ERROR 42501: COPY cannot use the server's files or programs
COPY parent FROM PROGRAM 'true';
--> ERROR 42501: COPY cannot use the server's files or programs

-- A wrong option lists the right ones.
SET online.confidense = 0.9;
--> ERROR 42704: unrecognized online option "confidense"; it must be confidence, max_error, error_scale, ci_columns, max_time, max_progress, report_interval, emit, live, bounds, seed, join_method, gamma, first_ratio, second_ratio, merge_variant, flush_policy, memory, workers or auto
SET online.emit = 'first';
--> ERROR 22023: invalid value for online.emit: "first"; it must be all or last
SELECT ONLINE count(*) FROM parent WITH (max_error = 5);
--> ERROR 22023: invalid value for online.max_error: "5"; it must be a number from 0 (off) to 1, such as 0.01 for 1%

-- A key with few values makes poor slices.
CREATE TABLE sliced (k int, x int) WITH (slice_by = 'nothing');
--> ERROR 42703: column "nothing" named in slice_by does not exist
CREATE TABLE sliced WITH (slice_by = k) AS SELECT i % 3 AS k FROM generate_series(1, 200000) AS i;
--> WARNING 01000: slice_by column "k" of table "sliced" has few or very uneven values
--> SELECT 200000
