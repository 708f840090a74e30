-- Also on PostgreSQL.
CREATE TABLE t (a int NOT NULL, b text DEFAULT 'none', c numeric(5, 2) DEFAULT 1 + 1);
CREATE TABLE t (a int);
--> ERROR 42P07: relation "t" already exists
CREATE TABLE IF NOT EXISTS t (a int);
--> NOTICE 42P07: relation "t" already exists, skipping
CREATE TABLE bad (a int, a int);
--> ERROR 42701: column "a" specified more than once
CREATE TABLE bad (a nothing);
--> ERROR 42704: type "nothing" does not exist
CREATE TABLE bad (a int DEFAULT 'x');
--> ERROR 22P02: invalid input syntax for type integer: "x"
CREATE TABLE bad (a int NULL NOT NULL);
--> ERROR 42601: conflicting NULL/NOT NULL declarations for column "a"
CREATE TABLE elsewhere.bad (a int);
--> ERROR 3F000: schema "elsewhere" does not exist
CREATE TABLE bad (a int) WITH (colour = red);
--> ERROR 22023: unrecognized parameter "colour"

INSERT INTO t VALUES (1);
--> INSERT 0 1
INSERT INTO t (c, a) VALUES (3.456, 2), (DEFAULT, 3);
--> INSERT 0 2
INSERT INTO t SELECT a + 10, b, c FROM t;
--> INSERT 0 3
-- A failed statement leaves none of its rows.
INSERT INTO t (a) SELECT nullif(i, 9000) FROM generate_series(1, 10000) AS i;
--> ERROR 23502: null value in column "a" of relation "t" violates not-null constraint
INSERT INTO t (a, c) VALUES (1, 1000);
--> ERROR 22003: numeric field overflow
DELETE FROM t WHERE a IN (3, 13, 99);
--> DELETE 2
SELECT * FROM t ORDER BY a;
--> 1|none|2.00
--> 2|none|3.46
--> 11|none|2.00
--> 12|none|3.46

CREATE TABLE copied (x, y) AS SELECT a, b, c FROM t WHERE a < 10;
--> SELECT 2
CREATE TABLE IF NOT EXISTS copied AS SELECT 1;
--> NOTICE 42P07: relation "copied" already exists, skipping
CREATE TABLE hollow AS SELECT * FROM t WITH NO DATA;
CREATE TABLE alike (LIKE t INCLUDING DEFAULTS);
INSERT INTO alike VALUES (7);
--> INSERT 0 1
SELECT x, y, c FROM copied UNION ALL SELECT * FROM hollow UNION ALL SELECT * FROM alike ORDER BY 1;
--> 1|none|2.00
--> 2|none|3.46
--> 7|none|2.00
TRUNCATE copied, alike;
SELECT count(*) FROM copied;
--> 0

ALTER TABLE t ADD COLUMN d date DEFAULT '2020-02-29', DROP COLUMN c;
ALTER TABLE t ADD COLUMN e int NOT NULL;
--> ERROR 23502: column "e" of relation "t" contains null values
ALTER TABLE t ADD COLUMN IF NOT EXISTS d int, DROP COLUMN IF EXISTS c;
--> NOTICE 00000: column "c" of relation "t" does not exist, skipping
--> NOTICE 42701: column "d" of relation "t" already exists, skipping
ALTER TABLE t ALTER b SET DEFAULT 'new', ALTER a DROP NOT NULL;
INSERT INTO t DEFAULT VALUES;
--> INSERT 0 1
ALTER TABLE t ALTER a SET NOT NULL;
--> ERROR 23502: column "a" of relation "t" contains null values
ALTER TABLE t RENAME b TO label;
ALTER TABLE t RENAME label TO a;
--> ERROR 42701: column "a" of relation "t" already exists
ALTER TABLE t RENAME TO copied;
--> ERROR 42P07: relation "copied" already exists
ALTER TABLE t RENAME TO renamed;
ALTER TABLE IF EXISTS t RENAME TO other;
--> NOTICE 00000: relation "t" does not exist, skipping
SELECT a, label, d FROM renamed ORDER BY a;
--> 1|none|2020-02-29
--> 2|none|2020-02-29
--> 11|none|2020-02-29
--> 12|none|2020-02-29
--> NULL|new|2020-02-29
VACUUM renamed;
ANALYZE;
SELECT count(*), min(d) FROM renamed;
--> 5|2020-02-29

COMMENT ON TABLE renamed IS 'a table';
COMMENT ON COLUMN public.renamed.a IS 'a column';
COMMENT ON COLUMN renamed.z IS 'nothing';
--> ERROR 42703: column "z" of relation "renamed" does not exist
COMMENT ON VIEW renamed IS 'nothing';
--> ERROR 42809: "renamed" is not a view
SELECT obj_description('renamed'::regclass), col_description('renamed'::regclass, 1);
--> a table|a column

-- A view goes on meaning what it meant, and holds on to what it uses.
CREATE VIEW v (n) AS SELECT a, label FROM renamed WHERE a < 10;
CREATE VIEW w AS SELECT sum(n) FROM v;
ALTER TABLE renamed RENAME a TO z;
ALTER TABLE renamed DROP COLUMN d;
ALTER TABLE renamed DROP COLUMN z;
--> ERROR 2BP01: cannot drop column z of table renamed because other objects depend on it
SELECT * FROM w;
--> 3
CREATE OR REPLACE VIEW v (n) AS SELECT z * 2, label, 1 AS more FROM renamed;
CREATE OR REPLACE VIEW v AS SELECT 1;
--> ERROR 42P16: cannot drop columns from view
CREATE OR REPLACE VIEW renamed AS SELECT 1;
--> ERROR 42809: "renamed" is not a view
SELECT * FROM w;
--> 52
DROP TABLE v;
--> ERROR 42809: "v" is not a table
DROP TABLE renamed;
--> ERROR 2BP01: cannot drop table renamed because other objects depend on it
DROP TABLE IF EXISTS missing, renamed CASCADE;
--> NOTICE 00000: table "missing" does not exist, skipping
--> NOTICE 00000: drop cascades to 2 other objects
SELECT * FROM w;
--> ERROR 42P01: relation "w" does not exist
DROP VIEW v;
--> ERROR 42P01: view "v" does not exist
