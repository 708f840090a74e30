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

-- Distinct orders
SELECT ONLINE quantity, count(DISTINCT order_id) AS orders
FROM items GROUP BY quantity ORDER BY quantity
WITH (report_interval = '10ms')

-- Top ten products
SELECT ONLINE product_id, count(*) AS sold
FROM items GROUP BY product_id ORDER BY sold DESC LIMIT 10
WITH (max_error = 0.05, report_interval = '10ms')

-- Orders by month
SELECT ONLINE date_trunc('month', placed)::date AS month, channel, count(*) AS orders
FROM orders WHERE region = 'Africa'
GROUP BY month, channel ORDER BY month, channel
WITH (max_progress = 0.25, report_interval = 0)

-- Orders by year
SELECT ONLINE extract(year FROM placed) AS year, channel, count(*) AS orders
FROM orders WHERE region = 'Africa'
GROUP BY year, channel ORDER BY year, channel
WITH (report_interval = 0)

-- A join too big to wait for
-- Each costly item meets every item of its product. Stop when you have seen enough.
SELECT ONLINE category, count(*) AS pairs, avg(a.price - b.price) AS price_gap
FROM items AS a JOIN items AS b USING (product_id) JOIN products USING (product_id)
WHERE a.price > 180
GROUP BY category ORDER BY category

-- A join that spills
SELECT ONLINE channel, sum(price * quantity) AS revenue
FROM orders JOIN items USING (order_id)
GROUP BY channel ORDER BY channel
WITH (join_method = 'pr', memory = '16MB', report_interval = '20ms')

-- An online view
-- It runs in the background. Click its name on the left to watch it.
CREATE OR REPLACE ONLINE VIEW same_day AS
SELECT b.region, count(*) AS pairs, avg((a.channel = b.channel)::int) AS same_channel
FROM orders AS a JOIN orders AS b USING (placed)
WHERE a.region = 'Americas'
GROUP BY 1 ORDER BY 1

-- Plain SQL, estimated
SET online.auto = on;
SELECT region, sum(price * quantity) AS revenue
FROM orders JOIN items USING (order_id)
GROUP BY region ORDER BY revenue DESC
