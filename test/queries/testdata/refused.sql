SELECT * FROM emp FOR UPDATE -- FOR UPDATE
SELECT * INTO copy FROM emp -- SELECT INTO
SELECT * FROM emp TABLESAMPLE SYSTEM (1) -- TABLESAMPLE
SELECT * FROM unnest(ARRAY[1]) AS t (a int) -- column definition list
SELECT sum(id) OVER (ROWS CURRENT ROW EXCLUDE TIES) FROM emp -- EXCLUDE
SELECT rank(1) WITHIN GROUP (ORDER BY id) FROM emp -- rank
SELECT json_agg(id) FROM emp -- json_agg
SELECT dept, percentile_cont(dept / 10.0) WITHIN GROUP (ORDER BY id) FROM emp GROUP BY 1 -- fraction
SELECT row_to_json(emp) FROM emp -- row_to_json
SELECT '{}'::json ->> 'a' -- ->>
SELECT gcd(1.5, 3) -- gcd(numeric
SELECT * FROM pg_stats -- pg_stats
SELECT * FROM information_schema.routines -- routines
SELECT DISTINCT ON (id) unnest(ARRAY[1]) FROM emp -- DISTINCT ON
SELECT ARRAY[[1]] -- dimension
SELECT '{}'::jsonb -- jsonb
SELECT B'1' -- bit string
SELECT CURRENT_TIME -- CURRENT_TIME
SELECT xmlelement(name a) -- Xml
SELECT concat(VARIADIC ARRAY['a']) -- VARIADIC
SELECT lower(x => 'a') -- named argument
WITH d AS (DELETE FROM emp RETURNING id) SELECT 1 -- data-modifying
WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i FROM n) CYCLE i SET c USING p SELECT 1 -- CYCLE
INSERT INTO nothing VALUES (1) RETURNING a -- RETURNING
INSERT INTO nothing VALUES (1) ON CONFLICT DO NOTHING -- ON CONFLICT
INSERT INTO staff VALUES ('a') -- view
DELETE FROM emp WHERE CURRENT OF c -- CurrentOf
