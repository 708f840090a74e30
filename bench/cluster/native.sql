-- The queries of tpch/queries.sql as one would write them for ClickHouse, over the tables as oagsrv stores them:
-- {lineitem} is a shard's table, and {l_quantity} a column, in which decimals are hundredths and dates days from 2000.
-- A join on the slicing key runs on each shard, and other joins send the smaller table to the shards.

-- pricing
SELECT {l_returnflag} AS flag, {l_linestatus} AS status, sum({l_quantity}), sum({l_extendedprice}),
       sum({l_extendedprice} * (100 - {l_discount})), sum({l_extendedprice} * (100 - {l_discount}) * (100 + {l_tax})),
       avg({l_quantity}), avg({l_extendedprice}), avg({l_discount}), count()
FROM cluster(main, {lineitem}) WHERE {l_shipdate} <= -486 GROUP BY 1, 2 ORDER BY 1, 2;

-- forecast
SELECT sum({l_extendedprice} * {l_discount}) FROM cluster(main, {lineitem})
WHERE {l_shipdate} >= -2191 AND {l_shipdate} < -1826 AND {l_discount} BETWEEN 5 AND 7 AND {l_quantity} < 2400;

-- promo
SELECT 100 * sumIf({l_extendedprice} * (100 - {l_discount}), promo) / sum({l_extendedprice} * (100 - {l_discount}))
FROM cluster(main, {lineitem}) AS l
GLOBAL JOIN (SELECT {p_partkey} AS part, {p_type} LIKE 'PROMO%' AS promo FROM cluster(main, {part})) AS p ON {l_partkey} = part
WHERE {l_shipdate} >= -1826 AND {l_shipdate} < -1461;

-- priority
SELECT priority, sum({l_extendedprice} * (100 - {l_discount})), count() FROM cluster(main, {lineitem}) AS l
JOIN (SELECT {o_orderkey} AS id, {o_orderpriority} AS priority FROM {orders}) AS o ON {l_orderkey} = id GROUP BY 1 ORDER BY 1;

-- nation
SELECT name, sum({l_extendedprice} * (100 - {l_discount})) FROM cluster(main, {lineitem}) AS l
GLOBAL JOIN (
  SELECT {s_suppkey} AS supplier, name FROM cluster(main, {supplier}) AS s
  GLOBAL JOIN (SELECT {n_nationkey} AS nation, {n_name} AS name FROM cluster(main, {nation})) AS n ON {s_nationkey} = nation
) AS named ON {l_suppkey} = supplier GROUP BY 1 ORDER BY 1;

-- segment
SELECT segment, sum(net) FROM cluster(main, view(
  SELECT buyer, {l_extendedprice} * (100 - {l_discount}) AS net FROM {lineitem} AS l
  JOIN (SELECT {o_orderkey} AS id, {o_custkey} AS buyer FROM {orders}) AS o ON {l_orderkey} = id
)) AS sold
GLOBAL JOIN (SELECT {c_custkey} AS customer, {c_mktsegment} AS segment FROM cluster(main, {customer})) AS c ON buyer = customer
GROUP BY 1 ORDER BY 1;

-- pairs
SELECT sum({ps_supplycost} * quantity) FROM cluster(main, {partsupp}) AS a
JOIN (SELECT {ps_partkey} AS part, {ps_availqty} AS quantity FROM {partsupp}) AS b ON {ps_partkey} = part;
