-- Questions in the shape that Metabase gives them. Each has one key, which comes first.

-- saved
SELECT "source"."l_shipmode" AS "l_shipmode", SUM("source"."revenue") AS "sum", COUNT(*) AS "count"
FROM (SELECT l_shipmode, l_shipdate, l_extendedprice * (1 - l_discount) AS revenue FROM lineitem) AS "source"
WHERE "source"."l_shipdate" >= DATE '1993-01-01'
GROUP BY "source"."l_shipmode" ORDER BY "source"."l_shipmode" ASC;

-- yearly
SELECT DATE_TRUNC('year', CAST("source"."l_shipdate" AS timestamp)) AS "l_shipdate", SUM("source"."l_extendedprice") AS "sum", AVG("source"."l_quantity") AS "avg"
FROM (SELECT * FROM lineitem) AS "source"
GROUP BY DATE_TRUNC('year', CAST("source"."l_shipdate" AS timestamp)) ORDER BY DATE_TRUNC('year', CAST("source"."l_shipdate" AS timestamp)) ASC;

-- lookup
SELECT "Part"."p_mfgr" AS "Part__p_mfgr", SUM("source"."l_extendedprice") AS "sum"
FROM (SELECT * FROM lineitem) AS "source" LEFT JOIN "part" AS "Part" ON "source"."l_partkey" = "Part"."p_partkey"
GROUP BY "Part"."p_mfgr" ORDER BY "Part"."p_mfgr" ASC;

-- joined
SELECT "source"."o_orderpriority" AS "o_orderpriority", SUM("source"."revenue") AS "sum", COUNT(*) AS "count"
FROM (SELECT o_orderpriority, l_extendedprice * (1 - l_discount) AS revenue FROM orders JOIN lineitem ON l_orderkey = o_orderkey) AS "source"
GROUP BY "source"."o_orderpriority" ORDER BY "source"."o_orderpriority" ASC;
