-- Also on PostgreSQL.
CREATE SCHEMA marts;
CREATE SCHEMA marts;
--> ERROR 42P06: schema "marts" already exists
CREATE SCHEMA IF NOT EXISTS public;
--> NOTICE 42P06: schema "public" already exists, skipping
CREATE SCHEMA pg_mine;
--> ERROR 42939: unacceptable schema name "pg_mine"
CREATE TABLE nowhere.t (a int);
--> ERROR 3F000: schema "nowhere" does not exist
CREATE TABLE pg_catalog.t (a int);
--> ERROR 42501: permission denied: "pg_catalog" is a system catalog
DROP TABLE pg_class;
--> ERROR 42501: permission denied: "pg_class" is a system catalog
CREATE TABLE t AS SELECT 'public' AS place;
--> SELECT 1
CREATE TABLE marts.t AS SELECT 'marts' AS place;
--> SELECT 1
SELECT t.place, m.place, public.t.place FROM t, marts.t m;
--> public|marts|public

-- The first schema of the path that has a name wins, and takes new relations.
SET search_path = missing, marts, public;
SELECT place, current_schema(), current_schemas(false) FROM t;
--> marts|marts|{marts,public}
CREATE VIEW both_places AS SELECT place FROM t UNION ALL SELECT place FROM public.t;
SELECT set_config('search_path', ' "Odd one" , PUBLIC', false);
-->  "Odd one" , PUBLIC
CREATE SCHEMA "Odd one" ;
CREATE TABLE odd (a int);
SELECT count(*) FROM "Odd one".odd, t;
--> 0
RESET search_path;
SELECT * FROM both_places;
--> ERROR 42P01: relation "both_places" does not exist

-- A view means what it meant, whatever becomes of the path and the names.
SELECT * FROM marts.both_places ORDER BY 1;
--> marts
--> public
ALTER TABLE marts.t SET SCHEMA public;
--> ERROR 42P07: relation "t" already exists
ALTER TABLE marts.t RENAME TO u;
ALTER TABLE marts.u SET SCHEMA "Odd one";
CREATE TABLE marts.t AS SELECT 'impostor' AS place;
--> SELECT 1
ALTER SCHEMA marts RENAME TO shops;
SELECT * FROM shops.both_places ORDER BY 1;
--> marts
--> public
ALTER VIEW shops.both_places SET SCHEMA public;
SELECT * FROM both_places ORDER BY 1;
--> marts
--> public

DROP SCHEMA "Odd one";
--> ERROR 2BP01: cannot drop schema Odd one because other objects depend on it
DROP SCHEMA "Odd one" CASCADE;
--> NOTICE 00000: drop cascades to 3 other objects
SELECT * FROM both_places;
--> ERROR 42P01: relation "both_places" does not exist
DROP SCHEMA IF EXISTS "Odd one";
--> NOTICE 00000: schema "Odd one" does not exist, skipping
DROP TABLE IF EXISTS "Odd one".u;
--> NOTICE 00000: schema "Odd one" does not exist, skipping
BEGIN;
DROP SCHEMA public CASCADE;
--> NOTICE 00000: drop cascades to table t
CREATE TABLE homeless (a int);
--> ERROR 3F000: no schema has been selected to create in
ROLLBACK;
DROP SCHEMA public CASCADE;
--> NOTICE 00000: drop cascades to table t
CREATE SCHEMA public;
CREATE TABLE t (a int, b text);

-- Indexes share the relations' names, and follow their table and columns.
CREATE INDEX ON t (a, b);
CREATE INDEX ON t (a, b DESC);
CREATE INDEX t_a_b_idx1 ON t (a);
--> ERROR 42P07: relation "t_a_b_idx1" already exists
CREATE INDEX IF NOT EXISTS t ON t (a);
--> NOTICE 42P07: relation "t" already exists, skipping
CREATE INDEX CONCURRENTLY by_b ON t USING hash (b);
CREATE INDEX ON t (c);
--> ERROR 42703: column "c" does not exist
CREATE TABLE by_b ();
--> ERROR 42P07: relation "by_b" already exists
SELECT * FROM by_b;
--> ERROR 42809: "by_b" is an index
ALTER INDEX by_b RENAME TO by_text;
DROP TABLE by_text;
--> ERROR 42809: "by_text" is not a table
DROP INDEX t;
--> ERROR 42809: "t" is not an index
ALTER TABLE t DROP COLUMN a;
DROP INDEX t_a_b_idx;
--> ERROR 42704: index "t_a_b_idx" does not exist
DROP INDEX IF EXISTS t_a_b_idx1;
--> NOTICE 00000: index "t_a_b_idx1" does not exist, skipping
ALTER TABLE t RENAME TO moved;
ALTER TABLE moved SET SCHEMA shops;
DROP INDEX shops.by_text;
BEGIN;
CREATE INDEX CONCURRENTLY ON shops.moved (b);
--> ERROR 25001: CREATE INDEX CONCURRENTLY cannot run inside a transaction block
ROLLBACK;

LOCK shops.moved IN ACCESS SHARE MODE;
--> ERROR 25P01: LOCK TABLE can only be used in transaction blocks
BEGIN READ ONLY;
LOCK TABLE shops.moved, shops.t IN ACCESS SHARE MODE;
LOCK TABLE missing IN ACCESS SHARE MODE;
--> ERROR 42P01: relation "missing" does not exist
ROLLBACK;
