SELECT e.id, d.name FROM emp e JOIN dept d ON d.id = e.dept
SELECT e.id, d.name FROM emp e LEFT JOIN dept d ON d.id = e.dept AND d.id > 1
SELECT e.id, d.name FROM emp e RIGHT JOIN dept d ON d.id = e.dept WHERE e.id IS NULL OR e.id > 2
SELECT e.id, d.name FROM emp e FULL JOIN dept d ON d.id = e.dept
SELECT count(*) FROM emp CROSS JOIN dept, dept d2
SELECT * FROM dept JOIN emp USING (id)
SELECT * FROM dept FULL JOIN emp USING (id, name)
SELECT id, dept.id, emp.id FROM dept RIGHT JOIN emp USING (id)
SELECT * FROM dept NATURAL LEFT JOIN (SELECT big / 10 AS id, rate FROM emp) e
SELECT * FROM dept NATURAL JOIN (SELECT 1 AS z) e
SELECT id, count(*) FROM dept FULL JOIN emp USING (id) FULL JOIN (VALUES (9)) v (id) USING (id) GROUP BY id
SELECT j.* FROM (dept JOIN emp USING (id)) j (k)
SELECT u.*, dept.name FROM dept JOIN emp USING (id) AS u
SELECT * FROM dept d LEFT JOIN (SELECT 1 AS one, dept FROM emp) e ON e.dept = d.id
SELECT d.id, e.id, x.id FROM dept d LEFT JOIN (emp e JOIN emp x ON x.id = e.id + 1) ON e.dept = d.id
SELECT d.id, top.* FROM dept d, LATERAL (SELECT name, pay FROM emp WHERE dept = d.id ORDER BY pay DESC NULLS LAST LIMIT 1) top
SELECT d.id, s.* FROM dept d LEFT JOIN LATERAL (SELECT id, d.name FROM emp WHERE dept = d.id) s ON s.id > 1
SELECT d.id, e.id, g FROM dept d, emp e JOIN LATERAL generate_series(e.id, d.id) g ON true
SELECT d.id, g.* FROM dept d, generate_series(2, d.id) WITH ORDINALITY g
SELECT d.id, g FROM dept d LEFT JOIN generate_series(3, d.id) g ON true
SELECT d.id, x FROM dept d, LATERAL (VALUES (d.id), (d.id * 10)) v (x)
SELECT * FROM generate_series(1, 2), unnest(ARRAY['a', 'b']) AS u (letter), lower('A'), upper('b') AS up, coalesce(1, 2)
SELECT * FROM unnest(ARRAY[1, 2], ARRAY['a']) WITH ORDINALITY
SELECT * FROM ROWS FROM (generate_series(1, 3), unnest(ARRAY['a'])) t (n)
SELECT generate_series(1, 3), generate_series(1, 2) * 10
SELECT generate_series(1, generate_series(1, 3))
SELECT id, unnest(ARRAY[id, dept]) AS u FROM emp ORDER BY u DESC, id LIMIT 5 -- ordered
SELECT dept, generate_series(1, count(*)) FROM emp GROUP BY dept
SELECT (k).x, (k).n, m FROM (SELECT information_schema._pg_expandarray(ARRAY[7, 8]) AS k, (information_schema._pg_expandarray(ARRAY[7, 8])).n AS m) s
SELECT * FROM dept JOIN emp USING (name)
-- Errors.
SELECT 1 FROM dept JOIN emp USING (nope)
SELECT 1 FROM dept JOIN emp USING (budget)
SELECT 1 FROM dept JOIN emp USING (id, id)
SELECT 1 FROM dept JOIN (SELECT name AS id FROM emp) e USING (id)
SELECT 1 FROM dept d, emp e JOIN emp f ON d.id = f.id
SELECT 1 FROM dept d, (SELECT d.id) s
SELECT 1 FROM dept d RIGHT JOIN LATERAL (SELECT d.id) s ON true -- code
SELECT dept.id FROM (dept JOIN emp USING (id)) j -- code
SELECT 1 FROM dept JOIN emp ON 1
SELECT 1 FROM dept JOIN emp ON count(*) > 0
SELECT 1 FROM emp WHERE generate_series(1, 2) = 1
SELECT CASE WHEN true THEN generate_series(1, 2) END
SELECT coalesce(generate_series(1, 2), 1)
SELECT sum(generate_series(1, 2)) -- code
SELECT * FROM count(1)

-- A missing row is NULL, not a row of NULLs.
SELECT count(e), count(e.*), count(DISTINCT e), count(d) FROM dept d FULL JOIN emp e ON e.dept = d.id
SELECT d.id, e::text, e IS NULL, e IS NOT NULL, (e).name, (SELECT e::text) FROM dept d LEFT JOIN emp e ON e.dept = d.id
SELECT a::text, b::text, s::text FROM (dept a LEFT JOIN dept b ON a.id = b.id + 1) RIGHT JOIN (SELECT NULL::int UNION ALL SELECT 1) s (n) ON s.n = a.id
SELECT s::text, count(s) FROM dept d LEFT JOIN LATERAL (SELECT pay FROM emp WHERE dept = d.id) s ON true GROUP BY s.*
SELECT r IS NULL, r IS NOT NULL FROM (SELECT ROW (name, pay) AS r FROM emp) s
