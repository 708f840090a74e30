SELECT * FROM emp FOR UPDATE -- FOR UPDATE
SELECT * FROM emp TABLESAMPLE SYSTEM (1) -- TABLESAMPLE
SELECT * FROM unnest(ARRAY[1]) AS t (a int) -- column definition list
SELECT dept, percentile_cont(dept / 10.0) WITHIN GROUP (ORDER BY id) FROM emp GROUP BY 1 -- fraction
SELECT gcd(1.5, 3) -- gcd(numeric
SELECT DISTINCT ON (id) unnest(ARRAY[1]) FROM emp -- DISTINCT ON
SELECT ARRAY[[1]] -- dimension
SELECT B'1' -- bit string
SELECT xmlelement(name a) -- Xml
SELECT lower(x => 'a') -- named argument
WITH d AS (DELETE FROM emp RETURNING id) SELECT 1 -- data-modifying
WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i FROM n) CYCLE i SET c USING p SELECT 1 -- CYCLE
INSERT INTO nothing VALUES (1) ON CONFLICT DO NOTHING -- ON CONFLICT
INSERT INTO staff VALUES ('a') -- view
DELETE FROM emp WHERE CURRENT OF c -- CurrentOf
SELECT concat(VARIADIC string_to_array(name, '')) FROM emp -- VARIADIC
SELECT dept, rank(dept) WITHIN GROUP (ORDER BY id) FROM emp GROUP BY 1 -- hypothetical
SELECT ARRAY[name COLLATE "de-x-icu"] FROM emp ORDER BY 1 -- array
SELECT name COLLATE "de-x-icu" < ALL (SELECT name FROM dept) FROM emp -- < ALL
