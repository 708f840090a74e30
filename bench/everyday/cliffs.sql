-- Ordinary expressions and plans that a naive engine runs tens of times slower than a sum.
-- divide_by_constant
SELECT sum(amount / 100.0) AS total FROM orders;
-- divide_by_column
SELECT avg(amount / quantity) AS unit_price FROM orders;
-- logarithm
SELECT avg(ln(abs(amount) + 1)) AS mean_log FROM orders WHERE order_id < 500000;
-- hourly_buckets
SELECT floor(extract(epoch FROM created_at) / 3600) * 3600 AS hour, count(*) AS orders FROM orders GROUP BY 1 ORDER BY 1;
-- top_n
SELECT * FROM events ORDER BY latency_ms DESC, event_id LIMIT 100;
-- first_orders
SELECT count(*) AS buyers, sum(user_id) AS ids FROM (SELECT user_id, row_number() OVER (PARTITION BY user_id ORDER BY created_at) AS nth FROM orders) o WHERE nth = 1;
-- joined_text_groups
SELECT p.product_id, p.name, p.category, p.price, sum(o.amount) AS revenue FROM orders o JOIN products p USING (product_id) GROUP BY 1, 2, 3, 4 ORDER BY 5 DESC, 1 LIMIT 100;
-- variation_filter
SELECT count(*) AS users FROM (SELECT user_id, stddev(amount) AS spread, avg(amount) AS mean FROM orders WHERE user_id <= 500000 GROUP BY 1) u WHERE mean > 0 AND spread / mean > 1.0001;
-- cte_used_twice
WITH yearly AS (SELECT user_id, extract(year FROM created_at) AS year, channel, sum(amount) AS revenue FROM orders GROUP BY 1, 2, 3) SELECT count(*) AS grew FROM yearly a JOIN yearly b USING (user_id) WHERE a.year = 2023 AND b.year = 2024 AND a.channel = 'phone' AND b.channel = 'phone' AND b.revenue > a.revenue;
-- left_join_under_inner
SELECT p.category, count(*) AS orders FROM users u LEFT JOIN orders o ON o.user_id = u.user_id JOIN products p ON p.product_id = o.product_id WHERE p.price > 150 GROUP BY 1 ORDER BY 1;
-- nested_exists
SELECT count(*) AS products FROM products p WHERE p.price > 100 AND EXISTS (SELECT 1 FROM orders o WHERE o.product_id = p.product_id AND NOT EXISTS (SELECT 1 FROM orders r WHERE r.product_id = p.product_id AND r.status = 'refunded'));
