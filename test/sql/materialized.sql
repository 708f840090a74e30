-- Also on PostgreSQL.
CREATE TABLE sales (region text, amount int);
INSERT INTO sales VALUES ('north', 1), ('north', 2), ('south', 5);
--> INSERT 0 3
CREATE MATERIALIZED VIEW totals (place) AS SELECT region, sum(amount) FROM sales GROUP BY 1 WITH DATA;
--> SELECT 2
CREATE MATERIALIZED VIEW IF NOT EXISTS totals AS SELECT 1;
--> NOTICE 42P07: relation "totals" already exists, skipping
INSERT INTO sales VALUES ('south', 10);
--> INSERT 0 1
SELECT place, sum FROM totals ORDER BY 1;
--> north|3
--> south|5
ALTER TABLE sales RENAME amount TO price;
ALTER TABLE sales RENAME TO receipts;
BEGIN;
REFRESH MATERIALIZED VIEW totals;
SELECT sum(sum) FROM totals;
--> 18
\as admin
ROLLBACK;
SELECT sum(sum) FROM totals;
--> 8
CREATE INDEX ON totals (place);
INSERT INTO totals VALUES ('east', 0);
--> ERROR 42809: cannot change materialized view "totals"
DELETE FROM totals;
--> ERROR 42809: cannot change materialized view "totals"
TRUNCATE totals;
--> ERROR 42809: cannot change materialized view "totals"
DROP TABLE totals;
--> ERROR 42809: "totals" is not a table
REFRESH MATERIALIZED VIEW totals WITH NO DATA;
SELECT count(*) FROM totals;
--> ERROR 55000: materialized view "totals" has not been populated
CREATE VIEW above AS SELECT * FROM totals;
CREATE MATERIALIZED VIEW best AS SELECT max(sum) FROM above WITH NO DATA;
REFRESH MATERIALIZED VIEW best;
--> ERROR 55000: materialized view "totals" has not been populated
REFRESH MATERIALIZED VIEW totals;
REFRESH MATERIALIZED VIEW best;
ALTER MATERIALIZED VIEW best RENAME TO top;
SELECT * FROM top;
--> 15
ALTER TABLE receipts DROP COLUMN price;
--> ERROR 2BP01: cannot drop column price of table receipts because other objects depend on it
ALTER TABLE receipts ALTER price TYPE bigint;
--> ERROR 0A000: cannot alter type of a column used by a view or rule
DROP TABLE receipts CASCADE;
--> NOTICE 00000: drop cascades to 3 other objects
SELECT * FROM top;
--> ERROR 42P01: relation "top" does not exist

CREATE RECURSIVE VIEW "Counting" (n, "Square") AS
  VALUES (1, 1) UNION ALL SELECT n + 1, (n + 1) * (n + 1) FROM "Counting" WHERE n < 4 -- and no more
;
SELECT sum(n), sum("Square") FROM "Counting";
--> 10|30
SELECT n INTO kept FROM "Counting" ORDER BY n DESC LIMIT 2;
--> SELECT 2
SELECT sum(n) FROM kept;
--> 7
