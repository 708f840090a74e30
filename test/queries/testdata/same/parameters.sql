-- These are prepared, and their parameter and result types compared.
SELECT $1
SELECT $1::int, $2::varchar(3), $1 + 1.5
SELECT id FROM emp WHERE pay > $1 AND name = $2 AND hired < $3 AND $4 AND code = $5
SELECT id FROM dept WHERE name = $1
SELECT id FROM emp WHERE id = ANY ($1) AND name IN ($2, $3) AND rate BETWEEN $4 AND $5 LIMIT $6 OFFSET $7
SELECT coalesce($1, id), CASE WHEN $2 THEN $3 ELSE rate END, lower($4), name LIKE $5, name || $6 FROM emp
SELECT date_trunc($1, seen), count(*) FROM emp GROUP BY 1
SELECT date_trunc($1, seen) FROM emp GROUP BY date_trunc($1, seen)
SELECT percentile_cont($1) WITHIN GROUP (ORDER BY rate), string_agg(name, $2), max($3) FROM emp
SELECT lag(id, $1, $2) OVER (ORDER BY id ROWS $3 PRECEDING), ntile($4) OVER () FROM emp
SELECT $1 UNION SELECT id FROM emp
SELECT * FROM (VALUES ($1, 1), ($2, $3)) v
SELECT $1 IN (SELECT big FROM emp), (id, name) = ($2, $3) FROM emp
SELECT 1 FROM emp WHERE id = $1 OR $1 IS NULL
SELECT generate_series(1, $1)
INSERT INTO target VALUES ($1, $2, $3, $4)
INSERT INTO target (d, a) VALUES ($1, $2), ($3, 1)
INSERT INTO target (d, a) SELECT $1, $2
DELETE FROM target WHERE d = $1
SELECT $2::int
SELECT $1 IS NULL
SELECT $1 + $2
SELECT $0
