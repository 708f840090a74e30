SELECT id, (SELECT name FROM dept WHERE id = emp.dept) FROM emp
SELECT id, (SELECT count(*) FROM emp WHERE dept = d.id), (SELECT d.id) FROM dept d
SELECT id, dept IN (SELECT id FROM dept WHERE id > 1), id NOT IN (SELECT dept FROM emp), id IN (SELECT a FROM nothing) FROM emp
SELECT id FROM dept WHERE id NOT IN (SELECT dept FROM emp WHERE dept IS NOT NULL)
SELECT id FROM emp WHERE pay IN (SELECT big * 10 FROM emp) OR name IN (SELECT name FROM dept)
SELECT id FROM emp WHERE code IN (SELECT 'a'::varchar) AND hired IN (SELECT seen::date::timestamp FROM emp)
SELECT id, pay > ALL (SELECT pay FROM emp WHERE dept = 1), rate < ANY (SELECT id FROM dept), '2' = ANY (SELECT id FROM dept) FROM emp
SELECT id FROM dept d WHERE EXISTS (SELECT FROM emp WHERE dept = d.id) AND NOT EXISTS (SELECT * FROM emp WHERE dept = d.id AND name IS NULL)
SELECT id FROM dept d WHERE EXISTS (SELECT FROM emp e WHERE EXISTS (SELECT FROM emp WHERE dept = d.id AND id = e.id + 4))
SELECT id FROM emp WHERE (dept, pay) IN (SELECT dept, max(pay) FROM emp GROUP BY 1)
SELECT id, (dept, pay) IN (SELECT dept, max(pay) FROM emp GROUP BY 1), (dept, id) NOT IN (SELECT 2, 3), (dept, id) < ALL (SELECT id, 2 FROM dept) FROM emp
SELECT id, (dept, id) = (SELECT 1, 2), (dept, id) > (SELECT a, a FROM nothing) FROM emp
SELECT dept, (SELECT name FROM dept WHERE id = dept) FROM emp GROUP BY dept HAVING count(*) > (SELECT count(*) FROM nothing)
SELECT dept, sum((SELECT emp.id)), max(pay) IN (SELECT pay FROM emp) FROM emp GROUP BY 1
SELECT (SELECT max(id) FROM dept WHERE id < e.id) AS m, count(*) FROM emp e GROUP BY 1
SELECT (SELECT max(id) FROM dept WHERE id < e.id), count(*) FROM emp e GROUP BY (SELECT max(id) FROM dept WHERE id < e.id)
SELECT id, (SELECT sum(id + d.id) FROM emp), ARRAY(SELECT name FROM emp WHERE dept = d.id ORDER BY id LIMIT d.id) FROM dept d
SELECT (SELECT max(emp.id)) FROM emp
SELECT dept FROM emp e GROUP BY dept HAVING EXISTS (SELECT FROM dept WHERE id = max(e.id))
SELECT id FROM emp ORDER BY (SELECT -emp.id) LIMIT (SELECT 2) -- ordered
-- CTEs.
WITH a AS (SELECT id, pay FROM emp), b (n) AS (SELECT id FROM a WHERE pay > 100) SELECT * FROM b
WITH a AS (SELECT id, random() r FROM emp) SELECT count(*) FROM a JOIN a b USING (id, r)
WITH a AS (SELECT random() r) SELECT count(DISTINCT (SELECT r + id * 0 FROM a)) FROM emp
WITH a AS MATERIALIZED (SELECT * FROM dept), b AS NOT MATERIALIZED (SELECT * FROM a) SELECT x.id, y.name FROM b x, b y WHERE x.id = y.id + 1
WITH emp AS (SELECT id FROM emp WHERE id < 3), unused AS (SELECT 1 / 0) SELECT * FROM emp
WITH a AS (SELECT 1 x) SELECT * FROM (WITH a AS (SELECT x + 1 AS x FROM a) SELECT * FROM a) s, a
SELECT (WITH a AS (SELECT d.id * 2 AS x) SELECT a.x + b.x FROM a, a b) FROM dept d
WITH a AS (SELECT pay FROM emp) SELECT pay FROM a WHERE pay = (SELECT max(pay) FROM a)
WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 100) SELECT sum(i) FROM n
WITH RECURSIVE n (i) AS (SELECT 1 UNION SELECT (i * 2) % 7 FROM n) SELECT * FROM n a JOIN n b USING (i)
WITH RECURSIVE n (i, path) AS (SELECT 6, 'x' UNION ALL SELECT dept::int, path || name FROM n JOIN emp ON id = i WHERE i > 1) SELECT path FROM n
WITH RECURSIVE n (i) AS (VALUES (1) UNION ALL SELECT i + 1 FROM n) SELECT i FROM n LIMIT 3
WITH RECURSIVE plain AS (SELECT 1 UNION SELECT 2.5) TABLE plain
SELECT (WITH RECURSIVE n (i) AS (SELECT d.id UNION ALL SELECT i - 1 FROM n WHERE i > 0) SELECT sum(i) FROM n) FROM dept d
-- Set operations and VALUES.
SELECT dept FROM emp UNION SELECT id FROM dept
SELECT name FROM emp UNION ALL SELECT name FROM dept UNION ALL SELECT NULL
SELECT pay FROM emp UNION SELECT pay FROM emp UNION SELECT pay FROM emp
SELECT 1 UNION SELECT 1 UNION ALL SELECT 1
SELECT 1 UNION ALL SELECT 1 UNION SELECT 2.5
SELECT '1', NULL, 'a' UNION SELECT 2, hired, 'b' FROM emp
SELECT dept FROM emp INTERSECT SELECT id FROM dept
SELECT dept FROM emp INTERSECT ALL SELECT dept FROM emp WHERE id > 1
SELECT dept FROM emp EXCEPT SELECT 1
SELECT dept FROM emp EXCEPT ALL SELECT id FROM dept
SELECT FROM nothing UNION SELECT FROM nothing
SELECT FROM emp EXCEPT ALL SELECT FROM dept
(SELECT id FROM emp ORDER BY id DESC LIMIT 2) UNION ALL (SELECT id FROM dept ORDER BY id LIMIT 1) ORDER BY id DESC OFFSET 1 -- ordered
VALUES (1, 'a'), (2.5, NULL) ORDER BY column1 DESC LIMIT 1
SELECT * FROM (VALUES ('a'::varchar(2), 1.5::numeric(3,1)), ('b'::varchar(2), 2)) v
-- Errors.
SELECT (SELECT max(sum(pay))) FROM emp -- code
SELECT (SELECT id FROM emp)
SELECT (SELECT id, name FROM emp)
SELECT 1 IN (SELECT 1, 2)
SELECT (1, 2) IN (SELECT 1)
SELECT 1 IN (SELECT name FROM emp)
SELECT (SELECT e.id) FROM emp e GROUP BY dept
WITH a AS (SELECT 1), a AS (SELECT 2) SELECT 1
WITH a (x, y) AS (SELECT 1) SELECT 1
WITH a AS (SELECT nope) SELECT 1
WITH RECURSIVE n AS (SELECT * FROM n) SELECT 1
WITH RECURSIVE n AS (SELECT * FROM n UNION SELECT 1) SELECT 1
WITH RECURSIVE n (i) AS (SELECT 1 UNION SELECT a.i FROM n a, n b) SELECT 1
WITH RECURSIVE n (i) AS (SELECT 1 UNION SELECT (SELECT i FROM n)) SELECT 1
WITH RECURSIVE n (i) AS (SELECT 1 UNION SELECT i FROM dept LEFT JOIN n ON true) SELECT 1
WITH RECURSIVE n (i) AS (SELECT 1 UNION SELECT max(i) FROM n) SELECT 1 -- code
WITH RECURSIVE n (i) AS (SELECT 1 UNION SELECT i + 0.5 FROM n) SELECT 1
SELECT 1 UNION SELECT 1, 2
SELECT id FROM emp UNION SELECT name FROM emp
SELECT 1 UNION SELECT 'x'
SELECT NULL UNION SELECT NULL UNION SELECT 1
SELECT id FROM emp UNION SELECT 1 ORDER BY id + 1
VALUES (1), (1, 2)
VALUES (1), (true)

SELECT id FROM emp WHERE (dept, pay) NOT IN (SELECT dept, max(pay) FROM emp WHERE id < 5 GROUP BY 1)
SELECT id, CASE WHEN (id, dept) IN (SELECT id, 1 FROM dept) THEN 'in' WHEN (id, dept) NOT IN (SELECT id, 2 FROM dept) THEN 'out' END FROM emp
SELECT id FROM emp WHERE (id, name) IN (SELECT id, 'ann' FROM dept) OR NOT (id, pay) < ANY (SELECT id, budget FROM dept)
SELECT id, (SELECT count(*) FROM (SELECT FROM emp WHERE dept = d.id GROUP BY name HAVING 1 / (sum(id) - 6) = 0) s) FROM dept d WHERE id <> 3

-- With more rows than an array should hold, IN is a join wherever it stands.
SELECT id, id IN (SELECT buyer FROM sale), tier NOT IN (SELECT id + 1 FROM sale), tier IN (SELECT buyer FROM sale WHERE id < 0) FROM buyer
SELECT count(*) FILTER (WHERE id / 4.0 IN (SELECT total FROM sale)), count(*) FILTER (WHERE name::varchar NOT IN (SELECT 'b' || buyer FROM sale)) FROM buyer
SELECT id, (SELECT count(*) FROM emp WHERE emp.id < b.tier OR big IN (SELECT buyer + 20 FROM sale)) FROM buyer b WHERE id < 9
-- An outer join makes an outer query's column NULL, as it does a constant.
SELECT id, (SELECT z FROM (SELECT 1) o LEFT JOIN (SELECT id AS z) s ON false) FROM dept
SELECT id, (SELECT count(z) FROM (SELECT d.id AS z, e.id FROM emp e) s RIGHT JOIN emp o ON o.id = s.id + d.id) FROM dept d
SELECT d.id, l.* FROM dept d, LATERAL (SELECT * FROM (SELECT d.id AS x) a FULL JOIN (SELECT d.name, id FROM emp) b ON x = b.id) l
SELECT id FROM dept d WHERE EXISTS (SELECT FROM emp e LEFT JOIN (SELECT d.id AS z, id FROM nothing, emp) s USING (id) WHERE z IS NULL)
-- A recursive CTE may be read through inner CTEs and derived tables, however those are then used.
WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL (WITH p AS (SELECT n FROM r) SELECT a.n + 1 FROM p a, p b WHERE a.n < 3)) SELECT * FROM r
WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL (WITH p AS MATERIALIZED (SELECT n FROM r) SELECT n + 1 FROM p WHERE n < 4)) SELECT * FROM r
WITH RECURSIVE r(n) AS (VALUES (1), (2) UNION ALL (WITH p AS (TABLE r), q AS (TABLE p) SELECT n + (SELECT max(n) FROM q) FROM q WHERE n < 20)) TABLE r
WITH RECURSIVE r(n) AS (SELECT 1 UNION (WITH p AS (TABLE r) SELECT id FROM emp WHERE id - 1 IN (TABLE p) OR id - 3 = ALL (TABLE p))) TABLE r
WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL (WITH p AS (TABLE r) SELECT id + 1 FROM emp LEFT JOIN p ON n = id WHERE n IS NOT NULL)) TABLE r
WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT max(n) + 1 FROM (TABLE r) s HAVING max(n) < 4) TABLE r
WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL (SELECT n + 1 FROM r EXCEPT SELECT 4)) TABLE r
WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL (SELECT n + 1 FROM r INTERSECT SELECT id FROM dept)) TABLE r
SELECT id, (WITH RECURSIVE r(n) AS (SELECT id UNION ALL (WITH p AS (TABLE r) SELECT (SELECT max(n) FROM p) + 1 FROM p WHERE n < 5)) SELECT sum(n) FROM r) FROM dept
WITH RECURSIVE a AS (SELECT n * 2 AS m FROM r), r(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r WHERE n < 3) SELECT * FROM a, r
WITH RECURSIVE a(n) AS (SELECT 1 UNION SELECT n FROM b), b(n) AS (SELECT 1 UNION SELECT n FROM a) TABLE a
WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL (WITH p AS (TABLE r) SELECT r.n FROM p, r)) TABLE r
WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL (SELECT 4 EXCEPT SELECT n FROM r)) TABLE r
WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT id FROM dept LEFT JOIN r ON n = id) TABLE r
WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT (SELECT n FROM r)) TABLE r
WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT max(n) FROM r) TABLE r
CREATE RECURSIVE VIEW countup (n) AS SELECT 1 UNION ALL SELECT n + 1 FROM countup WHERE n < 3
SELECT * FROM countup
DROP VIEW countup
