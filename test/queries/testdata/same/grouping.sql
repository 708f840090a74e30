SELECT count(*), count(pay), count('a'), sum(dept), sum(id), sum(big), sum(pay), sum(rate), sum(r), sum(span) FROM emp
SELECT avg(dept), avg(id), avg(big), avg(pay), avg(rate), avg(r), avg(span) FROM emp
SELECT min(id), max(pay), min(name), max(code), min(hired), max(seen), min(span), max(r), min('a'), max(ARRAY[id]) FROM emp
SELECT min(name), max(id::oid), min(name::name) FROM dept
SELECT bool_and(online), bool_or(online), every(id > 0), bit_and(id), bit_or(dept), bit_or(big) FROM emp
SELECT variance(id), stddev(pay), var_pop(big), stddev_pop(dept), round(var_samp(r)::numeric, 6), round(stddev_samp(rate)::numeric, 6) FROM emp
SELECT regr_count(pay, id), round(corr(pay, id)::numeric, 6), round(covar_pop(rate, id)::numeric, 6), round(regr_slope(rate, big)::numeric, 6) FROM emp
SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY pay), percentile_disc(0.25) WITHIN GROUP (ORDER BY name DESC), mode() WITHIN GROUP (ORDER BY pay) FROM emp
SELECT percentile_cont(ARRAY[0.25, 1]) WITHIN GROUP (ORDER BY id), percentile_disc(ARRAY[0.5]) WITHIN GROUP (ORDER BY hired), percentile_cont(0.5) WITHIN GROUP (ORDER BY span) FROM emp
SELECT string_agg(name, ',' ORDER BY id DESC), string_agg(DISTINCT name, '' ORDER BY name), array_agg(dept ORDER BY rate NULLS FIRST), array_agg(DISTINCT code) FROM emp
SELECT string_agg(DISTINCT name, ',' ORDER BY name) FROM dept
SELECT count(DISTINCT pay), sum(DISTINCT dept), count(*) FILTER (WHERE online), avg(pay) FILTER (WHERE id > 9), count(DISTINCT (dept, online)) FROM emp
SELECT count(*), sum(a), max(b) FROM nothing
SELECT dept, count(*) FROM emp GROUP BY dept HAVING sum(pay) > 200 ORDER BY max(id) DESC -- ordered
SELECT id % 2 AS parity, (id % 2) + 1, count(*) FROM emp GROUP BY id % 2
SELECT id % 2 AS parity, count(*) FROM emp GROUP BY parity
SELECT id % 2 AS id, count(*) FROM emp GROUP BY id
SELECT 'k', 1 AS one, dept + 1, code, pay FROM emp GROUP BY 1, 2, (dept, code), pay, pay
SELECT * FROM dept GROUP BY 1, 2, 3
SELECT 1 FROM emp HAVING true
SELECT 1 FROM nothing GROUP BY ()
SELECT 1 AS one FROM nothing GROUP BY 1
SELECT dept, online, count(*), grouping(dept, online) FROM emp GROUP BY ROLLUP (dept, online)
SELECT dept, online, sum(dept), grouping(online) FROM emp GROUP BY CUBE (dept, online) HAVING grouping(dept) = 0 OR online
SELECT dept, code, id % 2, max(pay) FROM emp GROUP BY id % 2, GROUPING SETS ((dept, code), ROLLUP (code), ())
SELECT dept, count(*) FROM emp GROUP BY ROLLUP (dept), ROLLUP (dept)
SELECT dept, count(*) FROM emp GROUP BY DISTINCT ROLLUP (dept), ROLLUP (dept)
SELECT a, count(*), sum(a), grouping(a) FROM nothing GROUP BY GROUPING SETS (a, (), ())
SELECT dept, grouping(dept) FROM emp GROUP BY dept
SELECT dept, sum(pay), rank() OVER (PARTITION BY grouping(dept) ORDER BY sum(pay)) FROM emp GROUP BY ROLLUP (dept)
-- Order, DISTINCT and limits.
SELECT id, pay FROM emp ORDER BY pay DESC, 1 -- ordered
SELECT id FROM emp ORDER BY pay NULLS FIRST, rate DESC NULLS LAST, id USING > -- ordered
SELECT -id AS id FROM emp ORDER BY id -- ordered
SELECT -id AS id FROM emp ORDER BY id + 0 -- ordered
SELECT id, id FROM emp ORDER BY id LIMIT ALL OFFSET 4 -- ordered
SELECT id FROM emp ORDER BY 1 LIMIT 2.5 OFFSET '1' -- ordered
SELECT pay FROM emp ORDER BY pay FETCH FIRST 3 ROWS WITH TIES -- ordered
SELECT pay FROM emp ORDER BY pay OFFSET 2 FETCH FIRST 1 ROW WITH TIES -- ordered
SELECT DISTINCT dept, 'a', dept FROM emp ORDER BY dept DESC -- ordered
SELECT DISTINCT count(*) FROM emp GROUP BY dept
SELECT DISTINCT ON (dept) id, name FROM emp ORDER BY dept DESC, pay DESC -- ordered
SELECT DISTINCT ON (online, 1) dept, online FROM emp
-- Windows.
SELECT id, row_number() OVER w, rank() OVER (ORDER BY pay), dense_rank() OVER (ORDER BY pay), percent_rank() OVER w, cume_dist() OVER w, ntile(4) OVER w FROM emp WINDOW w AS (ORDER BY id)
SELECT id, lag(pay) OVER w, lead(id, 2) OVER w, lag(id, 1, 0.5) OVER w, first_value(code) OVER w, last_value(name) OVER w, nth_value(id, 2) OVER w FROM emp WINDOW w AS (PARTITION BY online ORDER BY id)
SELECT id, sum(pay) OVER (), count(*) OVER (PARTITION BY id % 2), avg(id) OVER (ORDER BY pay), max(name) FILTER (WHERE online) OVER (ORDER BY id) FROM emp
SELECT id, sum(id) OVER (w ROWS 1 PRECEDING), sum(id) OVER (w ROWS BETWEEN 1 FOLLOWING AND UNBOUNDED FOLLOWING), array_agg(id) OVER (w ROWS BETWEEN CURRENT ROW AND 1 FOLLOWING) FROM emp WINDOW p AS (), w AS (p ORDER BY id)
SELECT id, count(*) OVER (ORDER BY dept GROUPS BETWEEN 1 PRECEDING AND CURRENT ROW), sum(id) OVER (ORDER BY dept DESC RANGE BETWEEN 1 PRECEDING AND 0 FOLLOWING) FROM emp
SELECT id, count(*) OVER (ORDER BY hired RANGE '2 days' PRECEDING), count(*) OVER (ORDER BY pay RANGE BETWEEN 99.5 PRECEDING AND 100 FOLLOWING), count(*) OVER (ORDER BY r RANGE 1 PRECEDING), count(*) OVER (ORDER BY seen::time RANGE '11 hours' PRECEDING) FROM emp
SELECT dept, sum(sum(pay)) OVER (ORDER BY dept), 100 * count(*) / sum(count(*)) OVER () FROM emp GROUP BY dept
SELECT id FROM emp ORDER BY row_number() OVER (ORDER BY id DESC) -- ordered
-- Errors.
SELECT name, count(*) FROM emp
SELECT dept FROM emp e GROUP BY dept HAVING id > 1
SELECT dept FROM emp GROUP BY dept ORDER BY id
SELECT id FROM emp GROUP BY id + 1
SELECT * FROM emp GROUP BY 1
SELECT 1 FROM emp WHERE count(*) > 1
SELECT 1 FROM emp GROUP BY count(*)
SELECT count(*) FROM emp GROUP BY 1
SELECT sum(count(*)) FROM emp
SELECT count(*) FILTER (WHERE count(*) > 1) FROM emp
SELECT 1 FROM emp GROUP BY 2
SELECT 1 FROM emp ORDER BY 'a'
SELECT id AS x, dept AS x FROM emp ORDER BY x
SELECT sum(name) FROM emp
SELECT sum('1')
SELECT max(online) FROM emp
SELECT count() FROM emp
SELECT count(id, id) FROM emp
SELECT sum(*) FROM emp
SELECT string_agg(id, ',') FROM emp
SELECT array_agg(DISTINCT id ORDER BY dept) FROM emp
SELECT percentile_cont(0.5) FROM emp -- code
SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY name) FROM emp
SELECT sum(id) WITHIN GROUP (ORDER BY id) FROM emp -- code
SELECT grouping(id) FROM emp GROUP BY dept
SELECT DISTINCT dept FROM emp ORDER BY id
SELECT DISTINCT ON (dept) id FROM emp ORDER BY id
SELECT 1 FROM emp LIMIT id
SELECT 1 LIMIT true
SELECT 1 LIMIT -1
SELECT 1 OFFSET -1
SELECT rank() FROM emp
SELECT lower(name) OVER () FROM emp
SELECT rank() OVER nope FROM emp
SELECT 1 FROM emp WHERE rank() OVER () = 1
SELECT rank() OVER () FROM emp GROUP BY 1
SELECT sum(rank() OVER ()) FROM emp
SELECT sum(rank() OVER ()) OVER () FROM emp
SELECT count(DISTINCT id) OVER () FROM emp
SELECT rank() OVER (w ORDER BY id) FROM emp WINDOW w AS (ORDER BY id)
SELECT 1 FROM emp WINDOW w AS (ORDER BY nope)
SELECT sum(id) OVER (ROWS id PRECEDING) FROM emp
SELECT sum(id) OVER (ROWS -1 PRECEDING) FROM emp
SELECT sum(id) OVER (ORDER BY id RANGE -1 PRECEDING) FROM emp
SELECT sum(id) OVER (RANGE 1 PRECEDING) FROM emp
SELECT sum(id) OVER (ORDER BY name RANGE 1 PRECEDING) FROM emp
SELECT sum(id) OVER (ROWS UNBOUNDED FOLLOWING) FROM emp
SELECT sum(id) OVER (PARTITION BY name) FROM emp GROUP BY id

-- A primary key determines its table's other columns.
SELECT d.id, d.name, count(e.id) FROM dept d LEFT JOIN emp e ON e.dept = d.id GROUP BY d.id HAVING d.budget > 0 ORDER BY d.name -- ordered
SELECT d.*, (SELECT upper(d.name)), rank() OVER (ORDER BY d.budget) FROM dept d, emp e WHERE e.dept = d.id GROUP BY d.id
SELECT d::text, e.online, count(*) FROM emp e LEFT JOIN dept d ON e.dept = d.id GROUP BY d.id, ROLLUP (e.online)
SELECT d.name FROM dept d GROUP BY ROLLUP (d.id)
SELECT e.name FROM dept d, emp e GROUP BY d.id
SELECT name FROM (SELECT * FROM dept) d GROUP BY id

SELECT dept, (SELECT name FROM dept WHERE id = emp.dept AND EXISTS (SELECT WHERE emp.dept > 1)), count(*) FROM emp GROUP BY ROLLUP (dept)
SELECT (SELECT dept + 1) AS next FROM emp GROUP BY CUBE (dept, online) HAVING (SELECT online) ORDER BY next -- ordered
SELECT DISTINCT (SELECT name FROM dept WHERE id = dept) FROM emp ORDER BY (SELECT name FROM dept WHERE id = dept) -- ordered
SELECT unnest(string_to_array(name, NULL)) AS letter, count(*) FROM emp GROUP BY 1
SELECT generate_series(1, id) % 2, generate_series(1, 2), sum(id) FROM emp GROUP BY generate_series(1, id) % 2
SELECT generate_series(1, generate_series(1, id)) AS n, count(*) FROM emp GROUP BY ROLLUP (n)
SELECT generate_series(1, count(*)) FROM emp GROUP BY 1 -- code

-- RANGE offsets at the edges of a type.
SELECT x, count(*) OVER (ORDER BY x RANGE BETWEEN 3 PRECEDING AND UNBOUNDED FOLLOWING), count(*) OVER (ORDER BY x RANGE BETWEEN UNBOUNDED PRECEDING AND 3 PRECEDING), count(*) OVER (ORDER BY x DESC RANGE BETWEEN 2 PRECEDING AND 1 PRECEDING) FROM unnest('{-9223372036854775808,-9223372036854775806,0,9223372036854775806,9223372036854775807,NULL}'::int8[]) x
SELECT id, count(*) OVER (ORDER BY id RANGE BETWEEN 1 FOLLOWING AND 9223372036854775807 FOLLOWING) FROM emp
SELECT x, count(*) OVER (ORDER BY x RANGE BETWEEN 1e308 PRECEDING AND 1e308 FOLLOWING), count(*) OVER (ORDER BY x RANGE BETWEEN 'inf' PRECEDING AND 'inf' FOLLOWING), count(*) OVER (ORDER BY x RANGE BETWEEN 'inf' PRECEDING AND 'inf' PRECEDING), count(*) OVER (ORDER BY x DESC RANGE BETWEEN 'inf' FOLLOWING AND 'inf' FOLLOWING) FROM unnest('{-inf,-1e308,0,1e308,inf,NaN,NULL}'::float8[]) x
SELECT x, count(*) OVER (ORDER BY x RANGE 1 PRECEDING), count(*) OVER (ORDER BY x RANGE BETWEEN 'inf' FOLLOWING AND 'inf' FOLLOWING), count(*) OVER (ORDER BY x DESC RANGE 'inf' PRECEDING) FROM unnest('{-inf,0,1,inf,NaN,NULL}'::numeric[]) x
SELECT count(*) OVER (ORDER BY rate RANGE 'NaN' PRECEDING) FROM emp
SELECT x, count(*) OVER (ORDER BY x RANGE BETWEEN '1 day 2 hours' PRECEDING AND '2 hours' FOLLOWING) FROM unnest('{00:00,01:00,12:00,23:00,24:00}'::time[]) x
SELECT count(*) OVER (ORDER BY big RANGE $1 PRECEDING), count(*) OVER (ORDER BY rate RANGE $2 PRECEDING) FROM emp

-- Frames that hold whole batches.
SELECT id, sum(total) OVER (ORDER BY id ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING), sum(buyer) OVER (ORDER BY id ROWS 4200 PRECEDING) FROM sale
-- Two entries of the select list are two keys, even if they are equal.
SELECT id AS a, id AS b FROM dept GROUP BY GROUPING SETS ((a), (b))
SELECT id AS a, id AS b, id, id + 1 FROM dept GROUP BY GROUPING SETS ((2), (1))
SELECT id % 2 AS a, id % 2 AS b, count(*) FROM dept GROUP BY CUBE (id % 2, b)
SELECT id AS a, id AS b FROM dept GROUP BY ROLLUP (b)
SELECT id AS a, id AS b, grouping(id) FROM dept GROUP BY a, ROLLUP (b)
SELECT id AS a, id AS b, count(*) FROM dept GROUP BY a, b
SELECT a, b FROM (SELECT id AS a, id AS b FROM dept) s GROUP BY GROUPING SETS (a, b)
-- GROUPING and aggregates belong to the query whose columns they read.
SELECT id, (SELECT grouping(id)) FROM dept GROUP BY ROLLUP (id)
SELECT id, (SELECT grouping(id)) FROM dept GROUP BY id
SELECT (SELECT count(id)) FROM emp GROUP BY ROLLUP (dept)
SELECT (SELECT (SELECT count(a) + grouping(b))) FROM nothing GROUP BY ROLLUP (b)
SELECT dept, (SELECT count(*) FROM dept d WHERE d.id > grouping(e.dept, e.online)) FROM emp e GROUP BY CUBE (dept, online)
SELECT dept FROM emp e GROUP BY ROLLUP (dept) HAVING EXISTS (SELECT FROM dept WHERE grouping(e.dept) = id)
SELECT (SELECT max(d.id + grouping(e.dept)) FROM dept d) FROM emp e GROUP BY ROLLUP (dept)
SELECT (SELECT grouping(e.id)) FROM emp e GROUP BY ROLLUP (dept)
SELECT 1 FROM emp e WHERE (SELECT grouping(e.id)) = 0 GROUP BY id
-- Hypothetical rows
SELECT rank(200) WITHIN GROUP (ORDER BY pay), dense_rank(250) WITHIN GROUP (ORDER BY pay), percent_rank(200) WITHIN GROUP (ORDER BY pay DESC), cume_dist(200) WITHIN GROUP (ORDER BY pay) FROM emp
SELECT dept, rank('bob', 2) WITHIN GROUP (ORDER BY name DESC NULLS LAST, id), cume_dist(NULL) WITHIN GROUP (ORDER BY pay NULLS FIRST) FROM emp GROUP BY ROLLUP (dept)
SELECT dense_rank(NULL, 3) WITHIN GROUP (ORDER BY pay, dept DESC), dense_rank('z') WITHIN GROUP (ORDER BY name NULLS FIRST), rank(2.5) WITHIN GROUP (ORDER BY id) FILTER (WHERE online) FROM emp
SELECT rank(1) WITHIN GROUP (ORDER BY a), percent_rank(1) WITHIN GROUP (ORDER BY a), cume_dist(1) WITHIN GROUP (ORDER BY a), dense_rank(1) WITHIN GROUP (ORDER BY a) FROM nothing
SELECT id, (SELECT percent_rank(d.id) WITHIN GROUP (ORDER BY e.dept) FROM emp e) FROM dept d
SELECT (SELECT cume_dist(3) WITHIN GROUP (ORDER BY e.id)) FROM emp e
SELECT rank(1, 2) WITHIN GROUP (ORDER BY id) FROM emp
SELECT rank(true) WITHIN GROUP (ORDER BY id) FROM emp
SELECT 1 FROM emp WHERE rank(1) WITHIN GROUP (ORDER BY id) = 1
-- A view depends on the key that lets it leave columns out of GROUP BY.
CREATE TABLE keyed (id int CONSTRAINT k PRIMARY KEY, name text)
CREATE VIEW relies AS SELECT id, name FROM keyed GROUP BY id
ALTER TABLE keyed DROP CONSTRAINT k -- code
CREATE OR REPLACE VIEW relies AS SELECT id, name FROM keyed GROUP BY id, name
ALTER TABLE keyed DROP CONSTRAINT k
DROP TABLE keyed CASCADE
