-- Result names and types.
SELECT 1, 1.5, 'a', NULL, true, 2147483648, -2147483648, 9223372036854775808, 1e3
SELECT id, emp.name, public.emp.pay, (id), id::text, 1::int, 'a'::varchar(2), -id, id + 1 FROM emp
SELECT CASE WHEN online THEN 1 END, CASE id WHEN 1 THEN 'a' ELSE name END, coalesce(pay, 0), nullif(id, 1), greatest(id, 2.5) FROM emp
SELECT coalesce(pay, pay), CASE WHEN online THEN code ELSE code END, nullif(pay, 200), least(pay, pay), pay::numeric, code::bpchar FROM emp
SELECT ARRAY[1, 2], ARRAY[]::int[], ARRAY['1', 2.5]::int[], (ARRAY[4, 5, 6])[2], (ARRAY[4, 5, 6])[2:], (ARRAY[4, 5, 6])[:1], ROW(1, 'a')
SELECT (SELECT max(id) FROM emp), (SELECT 1 AS one), EXISTS (SELECT), ARRAY(SELECT id FROM dept ORDER BY 1), (VALUES (1))
SELECT (SELECT * FROM (VALUES (1)) v (x))
SELECT date '2020-01-01', interval '1' day, interval '1.2345' second(2), timestamp(1) '2020-01-01 00:00:00.27', time(0) '10:00:00.6'
SELECT date(seen), int4(pay), text(id), float8(big) FROM emp
SELECT extract(year FROM hired), substring(name FROM 2), trim(name), position('n' IN name), seen AT TIME ZONE 'UTC' FROM emp
SELECT current_date = current_date, current_timestamp(0) IS NULL, localtimestamp IS NULL, current_schema
SELECT make_interval(days => 2, mins => 3), make_interval(1, hours => 2)
SELECT * FROM emp
SELECT d.*, e.id FROM dept d, emp e WHERE d.id = e.dept
SELECT FROM dept
TABLE dept
SELECT * FROM staff
SELECT team, sum(pay) FROM staff GROUP BY 1
SELECT d::text FROM dept d
SELECT (d).name, (d).*, (ROW(1, 2)).f2 FROM dept d
SELECT count(d), count(d.*) FROM dept d
SELECT d IS NULL, d IS NOT NULL, ROW(NULL, NULL) IS NULL FROM dept d
SELECT a, id FROM dept AS d (id, a)
SELECT name COLLATE "C" FROM emp ORDER BY name COLLATE "default" -- ordered
SELECT online FROM emp
SELECT online, id FROM emp
SELECT online AS a FROM emp
SELECT online flag FROM emp
SELECT online::int + 1 FROM emp
SELECT online IS TRUE, online IS NOT TRUE, online IS FALSE, online IS NOT FALSE, online IS UNKNOWN, online IS NOT UNKNOWN FROM emp
SELECT online + 1 FROM (SELECT id AS online FROM emp) s
-- Operators.
SELECT id IN (1, 2.0, '3'), id NOT IN (1, NULL), id IN (dept, 5, 6), name IN ('ann', 'x'), code IN ('a', 'b '), id IN (1) FROM emp
SELECT id BETWEEN 2 AND 4, id NOT BETWEEN 2 AND 4, id BETWEEN SYMMETRIC 4 AND 2, id NOT BETWEEN SYMMETRIC dept AND 3 FROM emp
SELECT dept IS DISTINCT FROM 1, pay IS NOT DISTINCT FROM 200, name IS DISTINCT FROM NULL, (id, dept) IS DISTINCT FROM (5, NULL) FROM emp
SELECT id, (dept, id) = (1, 2), (dept, id) <> (1, 2), (dept, pay) < (2, 200), (dept, pay) >= (2, 200), (id, dept) IN ((1, 1), (5, 2)) FROM emp
SELECT name LIKE 'a%', name NOT ILIKE 'A%', name SIMILAR TO '(a|b)%', name LIKE 'a!%' ESCAPE '!', name OPERATOR(pg_catalog.~) '^a' FROM emp
SELECT id = ANY ('{1,2}'), id <> ALL (ARRAY[1, dept]), name LIKE ANY (ARRAY['a%', 'b%']) FROM emp
SELECT count(*) FROM generate_series(1, 500) WHERE CASE floor(random() * 2) WHEN 0 THEN 1 WHEN 1 THEN 1 END IS NULL
-- Errors.
SELECT nope FROM emp
SELECT 'é', e.nope FROM emp e
SELECT emp.id FROM emp e
SELECT x.id FROM emp
SELECT id FROM emp, dept
SELECT * FROM nope
SELECT * FROM other.emp
SELECT *
SELECT 1 FROM emp, emp
SELECT 1 FROM dept d (a, b, c, e)
SELECT id + name FROM emp
SELECT id + 'x' FROM emp
SELECT 'x'::int
SELECT hired::int FROM emp
SELECT 1::nope
SELECT 1::numeric(0)
SELECT 'a'::varchar(0)
SELECT 1::int4(3)
SELECT nope(1, 'a')
SELECT other.f(1)
SELECT 1 FROM emp WHERE id
SELECT 1 FROM emp WHERE online AND id + 1
SELECT NOT id FROM emp
SELECT id IS TRUE FROM emp
SELECT CASE WHEN id THEN 1 END FROM emp
SELECT CASE WHEN online THEN id ELSE name END FROM emp
SELECT coalesce(id, name) FROM emp
SELECT id IN (1, 'x') FROM emp
SELECT id IN (name, 1) FROM emp
SELECT (1, 2) = (1, 2, 3)
SELECT ARRAY[]
SELECT id[1] FROM emp
SELECT (id).x FROM emp
SELECT id COLLATE "C" FROM emp
SELECT name COLLATE nope FROM emp
SELECT lower(DISTINCT name) FROM emp
SELECT DEFAULT
SELECT 1 +
SELECT 'é' FROM FROM
SELECT x, f, to_char(x, f) FROM unnest('{-inf,NaN}'::numeric[]) x, unnest('{9999999999D9MI,FM9999999999.9S,9999999999MI,99.9MI}'::text[]) f
