-- Also on PostgreSQL.
CREATE TABLE t (id int NOT NULL, n int DEFAULT 7, note text);
INSERT INTO t VALUES (1, 10, 'a'), (2, 20, 'b'), (3, NULL, NULL) RETURNING id * 2, upper(note);
--> 2|A
--> 4|B
--> 6|NULL
UPDATE t SET n = id, id = n WHERE n > 10 RETURNING *;
--> 20|2|b
UPDATE t SET n = DEFAULT WHERE n IS NULL;
--> UPDATE 1
UPDATE t SET id = NULL;
--> ERROR 23502: null value in column "id" of relation "t" violates not-null constraint
UPDATE t SET n = 1 WHERE false RETURNING id;
UPDATE t SET note = u.word FROM (VALUES (1, 'one'), (1, 'one'), (9, 'nine')) AS u (id, word) WHERE u.id = t.id;
--> UPDATE 1
SELECT * FROM t ORDER BY id;
--> 1|10|one
--> 3|7|NULL
--> 20|2|b
PREPARE bump (int) AS UPDATE t SET n = n + $1 WHERE id = 1 RETURNING n;
EXECUTE bump (5);
--> 15
BEGIN;
UPDATE t SET n = n + 1;
--> UPDATE 3
SAVEPOINT before;
UPDATE t SET n = n * 100;
--> UPDATE 3
ROLLBACK TO before;
UPDATE t SET n = n + 1;
--> UPDATE 3
COMMIT;
DELETE FROM t WHERE id = 1 RETURNING n, note;
--> 17|one

CREATE TABLE large AS SELECT i, i % 10 AS digit, 'row ' || i AS label FROM generate_series(1, 200000) AS i;
--> SELECT 200000
UPDATE large SET i = -i, label = 'changed' WHERE digit = 3;
--> UPDATE 20000
SELECT count(*), sum(i), count(DISTINCT label) FROM large;
--> 200000|16000180000|180001

-- A transaction that would change a row that has changed since its snapshot does not commit.
BEGIN ISOLATION LEVEL REPEATABLE READ;
SELECT n FROM t WHERE id = 3;
--> 9
\as other
UPDATE t SET n = 100 WHERE id = 3;
--> UPDATE 1
\as admin
UPDATE t SET n = n + 1 WHERE id = 20;
--> UPDATE 1
COMMIT;
SELECT id, n FROM t ORDER BY id;
--> 3|100
--> 20|5

-- Changing a column's type
ALTER TABLE t ALTER n TYPE numeric(6,1), ALTER id TYPE text;
INSERT INTO t (id) VALUES ('x') RETURNING n;
--> 7.0
ALTER TABLE t ALTER id TYPE int;
--> ERROR 42804: column "id" cannot be cast automatically to type integer
ALTER TABLE t ALTER id TYPE int USING id::int;
--> ERROR 22P02: invalid input syntax for type integer: "x"
ALTER TABLE t ALTER id TYPE int USING nullif(id, 'x')::int;
--> ERROR 23502: null value in column "id" of relation "t" violates not-null constraint
ALTER TABLE t ALTER id TYPE int USING length(id) + n;
ALTER TABLE t ALTER n TYPE date USING NULL;
--> ERROR 42804: default for column "n" cannot be cast automatically to type date
ALTER TABLE t ALTER missing TYPE int;
--> ERROR 42703: column "missing" of relation "t" does not exist
SELECT id, n FROM t ORDER BY id;
--> 7|5.0
--> 8|7.0
--> 101|100.0
CREATE VIEW ids AS SELECT id FROM t;
ALTER TABLE t ALTER id TYPE bigint;
--> ERROR 0A000: cannot alter type of a column used by a view or rule
ALTER TABLE t ALTER note TYPE varchar(3), ADD COLUMN lot float8 NOT NULL DEFAULT random();
SELECT count(DISTINCT lot), (SELECT count(*) FROM ids) FROM t;
--> 3|3
ALTER TABLE large ADD COLUMN extra int DEFAULT 5;
ALTER TABLE large ALTER i TYPE bigint USING i * 100000::bigint, ALTER extra TYPE text;
SELECT count(*), sum(i), min(extra) FROM large;
--> 200000|1600018000000000|5
