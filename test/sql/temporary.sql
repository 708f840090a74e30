-- Also on PostgreSQL.
CREATE TABLE t AS SELECT 'permanent' AS kind;
--> SELECT 1
CREATE VIEW lasting AS SELECT * FROM t;
CREATE TEMP TABLE t AS SELECT 'temporary' AS kind;
--> SELECT 1
SELECT (SELECT kind FROM t), (SELECT kind FROM pg_temp.t), (SELECT kind FROM public.t), (SELECT kind FROM lasting);
--> temporary|temporary|permanent|permanent
CREATE VIEW passing AS SELECT * FROM t;
--> NOTICE 00000: view "passing" will be a temporary view
CREATE MATERIALIZED VIEW m AS SELECT * FROM t;
--> ERROR 0A000: materialized views must not use temporary tables or views
CREATE TEMP TABLE public.u (a int);
--> ERROR 42P16: cannot create temporary relation in non-temporary schema
CREATE TABLE u (a int) ON COMMIT DROP;
--> ERROR 42P16: ON COMMIT can only be used on temporary tables
ALTER TABLE t SET SCHEMA public;
--> ERROR 0A000: cannot move objects into or out of temporary schemas

\as other
SELECT * FROM t;
--> permanent
SELECT * FROM passing;
--> ERROR 42P01: relation "passing" does not exist
SELECT 2 AS n INTO TEMP t UNION ALL SELECT 3;
--> SELECT 2
SELECT sum(n) FROM t;
--> 5

SET search_path = public, pg_temp;
SELECT * FROM t;
--> permanent

\as third
SET search_path = pg_temp, public;
CREATE TABLE unsaid (a int);
SELECT * FROM public.unsaid;
--> ERROR 42P01: relation "public.unsaid" does not exist

\as admin
SELECT * FROM passing;
--> temporary
CREATE LOCAL TEMPORARY TABLE emptied (id serial, a int) ON COMMIT DELETE ROWS;
BEGIN;
CREATE TEMP TABLE dropped ON COMMIT DROP AS SELECT 1 AS a;
--> SELECT 1
INSERT INTO emptied (a) SELECT a FROM dropped;
--> INSERT 0 1
SELECT * FROM emptied;
--> 1|1
COMMIT;
SELECT count(*) FROM emptied;
--> 0
SELECT * FROM dropped;
--> ERROR 42P01: relation "dropped" does not exist
DISCARD TEMP;
SELECT * FROM t;
--> permanent
SELECT * FROM passing;
--> ERROR 42P01: relation "passing" does not exist
BEGIN;
CREATE TEMP TABLE undone (a int);
ROLLBACK;
CREATE TEMP TABLE undone (a int);
DISCARD ALL;
SELECT * FROM undone;
--> ERROR 42P01: relation "undone" does not exist
