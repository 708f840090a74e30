-- CTEs that are read twice, and lose the rows and columns that no reader wants
WITH t AS (SELECT buyer, status, sum(total) AS total, count(*) AS n FROM sale GROUP BY 1, 2) SELECT a.buyer, a.total, b.total FROM t a JOIN t b USING (buyer) WHERE a.status = 'paid' AND b.status = 'open' AND a.total > 280 AND a.buyer < 40
WITH t AS (SELECT buyer, sum(total) AS total FROM sale GROUP BY 1) SELECT count(*), count(b.total) FROM t a LEFT JOIN t b ON b.buyer = a.buyer + 1 AND b.total > 850 WHERE a.buyer < 40
WITH t AS (SELECT buyer, sum(total) AS total FROM sale GROUP BY 1) SELECT buyer, (SELECT max(total) FROM t) FROM t WHERE buyer < 3
WITH t AS (SELECT buyer, sum(total) AS total FROM sale GROUP BY 1), u AS (SELECT * FROM t WHERE buyer > 100) SELECT count(*) FROM t, u a, u b WHERE t.buyer = 1 AND a.buyer = b.buyer
WITH t AS (SELECT id, rank() OVER (PARTITION BY buyer ORDER BY total) AS r, buyer FROM sale) SELECT id FROM t WHERE buyer = 1 AND r = 1 UNION ALL SELECT r FROM t WHERE buyer = 2 AND r < 3
WITH t AS MATERIALIZED (SELECT id, name FROM emp) SELECT count(*) FROM t a, t b
WITH t AS MATERIALIZED (SELECT id - 1 AS n FROM emp WHERE id > 1) SELECT * FROM t WHERE 6 / n = 3
SELECT id, (WITH t AS MATERIALIZED (SELECT dept, name FROM emp) SELECT max(name) FROM (SELECT * FROM t WHERE dept = d.id LIMIT 9) s) FROM dept d
-- Outer joins under what drops their padding, or uses nothing of them
SELECT e.id, d.name, b.name FROM emp e LEFT JOIN dept d ON d.id = e.dept JOIN buyer b ON b.id = d.id
SELECT e.id, d.name, b.name FROM emp e LEFT JOIN dept d ON d.id = e.dept JOIN buyer b ON b.id = coalesce(d.id, 9)
SELECT e.id, d.name, b.name FROM emp e FULL JOIN dept d ON d.id = e.dept RIGHT JOIN buyer b ON b.id = d.id WHERE b.id < 7
SELECT e.id FROM emp e LEFT JOIN dept d ON d.id = e.dept WHERE NOT EXISTS (SELECT FROM buyer WHERE id = d.id)
SELECT e.id FROM emp e LEFT JOIN dept d ON d.id = e.dept LEFT JOIN emp o ON o.dept = d.id
SELECT count(*) FROM sale s LEFT JOIN buyer b ON b.id = s.buyer LEFT JOIN (SELECT day, status FROM sale GROUP BY 1, 2) d ON d.day = s.day
-- Conditions that follow equalities
SELECT count(*) FROM sale s JOIN buyer b ON b.id = s.buyer WHERE b.id % 7 = 0 OR b.id < 3
SELECT e.id, d.id FROM emp e LEFT JOIN dept d ON d.id = e.dept WHERE coalesce(e.dept, 1) = 1
SELECT * FROM (VALUES (1.0), (2)) a(x) JOIN (VALUES (1.00), (2)) b(y) ON x = y WHERE x::text = '1.0'
SELECT * FROM (VALUES (0::float8)) a(x) JOIN (VALUES ('-0'::float8)) b(y) ON x = y WHERE x::text = '0'
-- Lists of keys, and the order of an IN's tests
SELECT id FROM sale WHERE id = 5 OR id = 7 OR id = 3000000000
SELECT id FROM sale WHERE id = 5 OR id = 7.0 OR id > 4499
SELECT id NOT IN (1 / (id - 1), 1) FROM dept WHERE id = 1
-- Limits
SELECT * FROM (SELECT id, total FROM sale ORDER BY total, id) s LIMIT 3 OFFSET 2 -- ordered
SELECT s.id, b.name FROM sale s LEFT JOIN buyer b ON b.id = s.buyer AND b.tier = 1 ORDER BY s.total DESC, s.id LIMIT 5 OFFSET 3 -- ordered
SELECT s.id FROM sale s LEFT JOIN emp e ON e.dept = s.id ORDER BY s.id LIMIT 4 -- ordered
SELECT id, total FROM sale UNION ALL SELECT id, -total FROM sale UNION ALL SELECT id, pay FROM emp ORDER BY 2 DESC NULLS LAST, 1 LIMIT 7 -- ordered
-- Ranges that rounded times imply
CREATE TABLE moment AS SELECT t, t::date AS d, t AT TIME ZONE 'UTC' AS z FROM (SELECT timestamp '2019-12-25' + i * interval '5 hours' FROM generate_series(0, 2000) i UNION ALL VALUES (timestamp 'infinity'), ('-infinity'), (NULL)) s(t)
SET TimeZone = 'Pacific/Kiritimati'
SELECT count(*), min(t), max(t) FROM moment WHERE t::date = '2020-03-01'
SELECT count(*), min(t), max(t) FROM moment WHERE z::date BETWEEN '2020-03-01' AND '2020-03-02'
SELECT count(*), min(t), max(t) FROM moment WHERE date_trunc('month', t) <= '2020-03-01' AND date_trunc('week', z) > '2020-01-08'
SELECT count(*), min(t), max(t) FROM moment WHERE date_trunc('quarter', d) = '2020-07-01'
SELECT count(*), min(t), max(t) FROM moment WHERE date_trunc('day', t) < date '2020-01-01'
SELECT count(*), min(t), max(t) FROM moment WHERE extract(year FROM z) = 2020
SELECT count(*), min(t), max(t) FROM moment WHERE extract(year FROM d) < 2020.5 AND date_part('year', t) > 2019.5
SELECT count(*), min(t), max(t) FROM moment WHERE t::date < 'infinity' AND t::date >= timestamp '2021-01-01 12:00'
SELECT count(*), min(t), max(t) FROM moment WHERE t > timestamptz '2020-06-01 00:00+00' AND d <= timestamptz '2020-06-09 01:00-11'
SELECT count(*), min(t), max(t) FROM moment WHERE d::timestamp >= timestamp '2020-06-01 12:00' AND z::timestamp < '2020-06-09'
RESET TimeZone
DROP TABLE moment
-- Conditions above grouping sets and full joins
SELECT * FROM (SELECT dept, online, count(*) FROM emp GROUP BY dept, ROLLUP (online)) s WHERE dept = 1
SELECT * FROM (SELECT dept, online, count(*) FROM emp GROUP BY CUBE (dept, online)) s WHERE dept = 1 AND online IS NULL
SELECT dept, count(*) FROM emp GROUP BY GROUPING SETS (dept, online) HAVING dept IS NULL OR dept = 2
SELECT * FROM (SELECT id, name FROM emp) e FULL JOIN (SELECT nullif(id + 3, 7) AS id FROM dept) d USING (id) WHERE id > 4 OR id IS NULL
SELECT * FROM emp e FULL JOIN dept d USING (id) WHERE id > 2 OR d.id IS NULL
SELECT dept, code FROM emp INTERSECT SELECT nullif(id, 3), 'a  '::char(5) FROM dept UNION ALL (SELECT dept, NULL FROM emp EXCEPT SELECT NULL::int, NULL::bpchar)
SELECT pay, name FROM emp EXCEPT SELECT pay, name FROM emp WHERE id BETWEEN 3 AND 4
