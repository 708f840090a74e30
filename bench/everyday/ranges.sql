-- Questions about a few rows, which should not cost a scan.
-- events_last_7_days
SELECT ts::date AS day, count(*) AS events FROM events WHERE ts >= timestamp '2025-01-01' - interval '7 days' GROUP BY 1 ORDER BY 1;
-- revenue_last_30_days
SELECT sum(amount) AS revenue, count(*) AS orders FROM orders WHERE created_at >= timestamp '2025-01-01' - interval '30 days';
-- latest_100
SELECT * FROM events ORDER BY ts DESC LIMIT 100;
-- first_and_last
SELECT min(ts) AS first, max(ts) AS last FROM events;
-- one_event
SELECT * FROM events WHERE event_id = 765432;
-- one_order_with_its_user
SELECT o.amount, u.country, u.plan FROM orders o JOIN users u USING (user_id) WHERE o.order_id = 76543;
