CREATE TABLE orders AS
SELECT id AS order_id,
       date '2022-01-01' + (id::bigint * 1460 / $orders)::int AS placed,
       (ARRAY['Africa', 'Americas', 'Asia', 'Europe', 'Oceania'])[1 + floor(5 * sqrt(random()))::int] AS region,
       (ARRAY['web', 'app', 'store'])[1 + floor(3 * random() * random())::int] AS channel
FROM generate_series(1, $orders) AS id;

CREATE TABLE items AS
SELECT 1 + floor(random() * $orders)::int AS order_id,
       1 + floor(random() * random() * 2000)::int AS product_id,
       1 + floor(random() * random() * 12)::int AS quantity,
       (2 + floor(random() * random() * 200))::int AS price
FROM generate_series(1, 4 * $orders);

CREATE TABLE products AS
SELECT id AS product_id,
       (ARRAY['food', 'clothes', 'toys', 'books', 'tools', 'games', 'garden', 'music'])[1 + floor(8 * sqrt((id - 1) / 2000.0))::int] AS category
FROM generate_series(1, 2000) AS id;
