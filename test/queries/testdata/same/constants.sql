-- A constant's error is raised at once, unless a constant condition rules it out
SELECT CASE WHEN id < 0 THEN 1 / 0 END FROM buyer
SELECT CASE WHEN false THEN 1 / 0 ELSE 2 END, false AND 1 / 0 = 1, coalesce(1, 1 / 0)
SELECT power(name::numeric, NULL::numeric) FROM buyer
-- What rests on a stable function is not constant until the query runs
SELECT power(name::numeric, extract(minute FROM '-infinity'::timestamptz) % 9) FROM buyer
SELECT power(id, extract(minute FROM '-infinity'::timestamptz) % 9) FROM buyer
SELECT CASE WHEN id < 0 THEN regexp_substr(pg_typeof(name)::text, 'e', 0) END FROM buyer
SELECT CASE WHEN id > 0 THEN regexp_substr(pg_typeof(name)::text, 'e', 0) END FROM buyer
SELECT CASE WHEN id < 0 THEN 1 / (length(concat('a')) - 1) END FROM buyer
SELECT CASE WHEN id < 0 THEN 1 / CASE WHEN now() > '2000-01-01' THEN 0 END END FROM buyer
SELECT CASE WHEN id < 0 THEN 1 / coalesce(nullif(concat('a'), 'a')::int, 0) END FROM buyer
SELECT CASE WHEN id < 0 THEN 1 / (now() < '2000-01-01' OR false)::int END FROM buyer
SELECT CASE WHEN now() > '2000-01-01' THEN 1 ELSE 1 / 0 END
SELECT CASE WHEN now() < '2000-01-01' THEN 1 / 0 ELSE 1 END
SELECT CASE WHEN id = 1 THEN 0 WHEN now() > '2000-01-01' THEN id WHEN id = 2 THEN -1 ELSE -2 END FROM buyer
SELECT coalesce(length(concat('a')), 1 / 0)
SELECT now() > '2000-01-01' OR 1 / 0 = 1
