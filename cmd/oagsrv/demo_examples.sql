-- Revenue by category
SELECT ONLINE category, sum(price * quantity) AS revenue, avg(quantity) AS basket
FROM orders JOIN items USING (order_id) JOIN products USING (product_id)
WHERE region = 'Africa' AND channel = 'store'
GROUP BY category ORDER BY category
WITH (report_interval = '10ms')

-- Stop at ±1%
SELECT ONLINE region, sum(price * quantity) AS revenue, count(*) AS items
FROM orders JOIN items USING (order_id)
GROUP BY region ORDER BY region
WITH (max_error = 0.01, report_interval = 0)

-- Orders by quarter
SELECT ONLINE to_char(placed, 'YYYY "Q"Q') AS quarter, count(*) AS orders,
       avg((channel = 'store')::int) AS in_store
FROM orders
GROUP BY quarter ORDER BY quarter
WITH (report_interval = '10ms')

-- A join too big to wait for
-- Each item meets every other item of its product. Stop when you have seen enough.
SELECT ONLINE a.quantity, avg(abs(a.price - b.price)) AS price_gap, count(*) AS pairs
FROM items AS a JOIN items AS b USING (product_id)
WHERE a.quantity <= 8
GROUP BY 1 ORDER BY 1

-- A join that spills
SELECT ONLINE channel, sum(price * quantity) AS revenue
FROM orders JOIN items USING (order_id)
GROUP BY channel ORDER BY channel
WITH (join_method = 'pr', memory = '16MB', report_interval = '20ms')

-- An online view
-- It runs in the background. Click its name on the left to watch it.
CREATE OR REPLACE ONLINE VIEW price_gaps AS
SELECT category, avg(abs(a.price - b.price)) AS price_gap
FROM items AS a JOIN items AS b USING (product_id) JOIN products USING (product_id)
GROUP BY category ORDER BY category
WITH (max_time = '1min')

-- Plain SQL, estimated
SET online.auto = on;
SELECT region, sum(price * quantity) AS revenue
FROM orders JOIN items USING (order_id)
GROUP BY region ORDER BY revenue DESC
