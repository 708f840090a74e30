CREATE TABLE orders AS SELECT i AS id, i % 3 AS region FROM generate_series(1, 60000) AS i;
--> SELECT 60000
CREATE TABLE items AS SELECT 1 + i % 60000 AS id, i % 7 AS price FROM generate_series(1, 180000) AS i;
--> SELECT 180000

-- In a subquery, an online query gives its last report, which is the exact answer.
SELECT region, sum(price) FROM orders JOIN items USING (id) GROUP BY 1 ORDER BY 1;
--> 0|179999
--> 1|180002
--> 2|179996
SELECT region, total, total_ci, _progress, _status
FROM (SELECT ONLINE region, sum(price) AS total FROM orders JOIN items USING (id) GROUP BY 1) AS last ORDER BY 1;
--> 0|179999|0|1|exact
--> 1|180002|0|1|exact
--> 2|179996|0|1|exact
CREATE TABLE stored AS SELECT ONLINE count(*) FROM items WITH (report_interval = 0);
--> SELECT 1
SELECT count, _status FROM stored;
--> 180000|exact
SELECT _status, _progress < 1, abs(sum - 539997) < 5 * sum_ci FROM (SELECT ONLINE sum(price) FROM items WITH (max_progress = 0.25)) AS last;
--> stopped|t|t

-- An online view can be read in the transaction that makes it, and goes with a rollback.
BEGIN;
CREATE ONLINE VIEW totals AS SELECT region, sum(price) FROM orders JOIN items USING (id) GROUP BY 1 WITH (emit = last);
SELECT region, sum, _status FROM totals ORDER BY 1;
--> 0|179999|exact
--> 1|180002|exact
--> 2|179996|exact
ROLLBACK;
SELECT count(*) FROM oagsrv_online_views;
--> 0

CREATE ONLINE VIEW totals AS SELECT region, sum(price) FROM orders JOIN items USING (id) GROUP BY 1 WITH (emit = last);
\as other
SELECT sum(sum), count(DISTINCT _report), min(_status) FROM totals WHERE region < 2;
--> 360001|1|exact
SELECT table_name, table_type FROM information_schema.tables WHERE table_name = 'totals';
--> totals|VIEW
SELECT name, owner, progress, widest_error FROM oagsrv_online_views;
--> totals|admin|1|0
\as admin
DROP TABLE items;
--> ERROR 2BP01: cannot drop table items because other objects depend on it
CREATE OR REPLACE ONLINE VIEW totals AS SELECT count(*) / (SELECT min(region) FROM orders) AS broken FROM orders;
SELECT * FROM totals;
--> ERROR 22012: division by zero
SELECT state, error FROM oagsrv_online_views;
--> failed|division by zero
-- A change to a table starts a new run.
DELETE FROM orders WHERE region = 0;
--> DELETE 20000
SELECT broken > 0 FROM totals;
--> t

CREATE VIEW plain AS SELECT 1;
DROP ONLINE VIEW plain;
--> ERROR 42809: "plain" is not an online view
REFRESH ONLINE VIEW plain;
--> ERROR 42809: "plain" is not an online view
ALTER ONLINE VIEW missing PAUSE;
--> ERROR 42P01: relation "missing" does not exist
DROP TABLE orders CASCADE;
--> NOTICE 00000: drop cascades to view totals
DROP ONLINE VIEW IF EXISTS totals;
--> NOTICE 00000: view "totals" does not exist, skipping
