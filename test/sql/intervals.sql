CREATE TABLE t AS SELECT i AS id, i % 3 AS g, i % 100 AS x, i % 2 = 0 AS even, 7 AS seven, i % 50 * interval '1 min' AS wait,
    1e12::float8 + i % 17 AS far, 1000000000000000 + i % 17 AS farther, CASE WHEN i = 77 THEN 'NaN'::float8 ELSE i % 10 END AS spoilt
FROM generate_series(1, 34000) AS i;
--> SELECT 34000
CREATE TABLE keyed (id int, x int) WITH (slice_by = 'id');
INSERT INTO keyed SELECT id / 2, x FROM t;
--> INSERT 0 34000
SET online.max_progress = 0.25;
SET online.seed = 1;

-- What a sample only bounds is the value so far, with no interval.
SELECT min, min_ci IS NULL, bool_and, bool_and_ci IS NULL, count, count_ci IS NULL, mixed_ci IS NULL, _status
FROM (SELECT ONLINE min(g), bool_and(even), count(DISTINCT g), max(x) - avg(x) AS mixed FROM t) AS last;
--> 0|t|f|t|3|t|t|stopped
SELECT abs(count - 17001) < 3 * count_ci, count_ci < 2000 FROM (SELECT ONLINE count(DISTINCT id) FROM keyed) AS last;
--> t|t

-- Nothing has matched, or nothing has varied: never "0 ± 0".
SELECT count, count_ci IS NULL, sum_ci IS NULL, _status FROM (SELECT ONLINE count(*), sum(x) FROM t WHERE id * 2 = 7) AS last;
--> 0|t|t|stopped
SELECT stddev_ci IS NULL, avg, avg_ci > 0 FROM (SELECT ONLINE stddev(seven), avg(g::float8) FROM t WHERE id % 3 = 1) AS last;
--> t|1|t

-- One NaN decides the sum, and the sample may well lack it.
SELECT sum_ci IS NULL FROM (SELECT ONLINE sum(spoilt) FROM t) AS last;
--> t
SELECT sum_ci > 0 FROM (SELECT ONLINE sum(spoilt) FROM t WHERE spoilt <> 'NaN') AS last;
--> t

SELECT abs(var_pop - 24) < 3 * var_pop_ci, var_pop_ci < 2, abs(avg - 1000000000000008) < 3 * avg_ci, avg_ci BETWEEN 0.125 AND 1
FROM (SELECT ONLINE var_pop(far), avg(farther) FROM t) AS last;
--> t|t|t|t

-- The half-width of an interval type is in microseconds.
SELECT abs(extract(epoch FROM twice) - 2940) < 3 * twice_ci / 1e6, twice_ci / 1e6 < 100,
    abs(extract(epoch FROM median) - 1470) < 3 * median_ci / 1e6, _status
FROM (SELECT ONLINE 2 * avg(wait) AS twice, percentile_cont(0.5) WITHIN GROUP (ORDER BY wait) AS median FROM t) AS last;
--> t|t|t|stopped

-- A share of the total has an interval, unless HAVING chooses the groups in that total.
SELECT count(*) FILTER (WHERE abs(share - 1 / 3.0) < 3 * share_ci AND share_ci < 0.05)
FROM (SELECT ONLINE g, sum(x) / sum(sum(x)) OVER () AS share FROM t GROUP BY g) AS last;
--> NOTICE 00000: groups not seen yet are missing: at 95% confidence, a missing group has at most 10 rows of the sampled table
--> 3
SELECT count(share_ci) FROM (SELECT ONLINE g, sum(x) / sum(sum(x)) OVER () AS share FROM t GROUP BY g HAVING sum(x) > 0) AS last;
--> NOTICE 00000: groups not seen yet are missing: at 95% confidence, a missing group has at most 10 rows of the sampled table
--> 0

-- The groups of a slicing key are seen whole.
SELECT max(count), max(count_ci) FROM (SELECT ONLINE id, count(*) FROM keyed GROUP BY id) AS last;
--> NOTICE 00000: about 75% of the groups have not been seen, and they may be of any size
--> 2|0

-- An estimate near zero cannot meet a relative error, so the query runs to its end.
SELECT zero = 0, zero_ci, _status FROM (SELECT ONLINE avg(x) - 49.5 AS zero FROM t WITH (max_error = 0.1, max_progress = 1)) AS last;
--> t|0|exact

-- A long sum keeps the digits that its estimates have.
SELECT abs(avg(1e12::float8 + i % 4 * 0.25) - 1000000000000.375) < 0.05 FROM generate_series(1, 400000) AS i;
--> t
