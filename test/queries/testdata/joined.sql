SELECT id, (SELECT total FROM sale WHERE buyer = b.id ORDER BY day DESC, id LIMIT 1) FROM buyer b
SELECT id, (SELECT coalesce(status, 'none') || b.name FROM sale WHERE buyer = b.id AND day <= b.since ORDER BY b.since - day, id LIMIT 1) FROM buyer b
SELECT b.id, s.* FROM buyer b LEFT JOIN LATERAL (SELECT id, 1 AS one, b.name FROM sale WHERE buyer = b.id ORDER BY total, id LIMIT 2) s ON true
SELECT b.id, s.id FROM buyer b JOIN LATERAL (SELECT * FROM sale WHERE buyer = b.id ORDER BY id DESC LIMIT 3) s ON s.status = 'paid' WHERE b.tier > 1
SELECT b.tier, s.* FROM (SELECT tier FROM buyer) b, LATERAL (SELECT id FROM sale WHERE buyer = b.tier ORDER BY id LIMIT 1) s
SELECT *, (SELECT count(*) FROM sale WHERE buyer = b.id AND day < b.since), (SELECT sum(total * b.tier) FROM sale WHERE buyer = b.id) FROM buyer b
SELECT id FROM buyer b WHERE 400 < (SELECT sum(total) FILTER (WHERE status = 'paid') + count(DISTINCT day) FROM sale WHERE buyer = b.id AND day > b.since)
SELECT b.id, s.* FROM buyer b, LATERAL (SELECT count(*), max(day), array_agg(id ORDER BY id) FROM sale WHERE buyer = b.id AND day < b.since) s
SELECT tier, sum((SELECT min(total) FROM sale WHERE buyer = b.id AND day <> b.since)) FROM buyer b GROUP BY 1
WITH s AS MATERIALIZED (SELECT * FROM sale) SELECT id, (SELECT max(s.id) FROM s JOIN dept d ON d.id = s.id % 5 WHERE buyer = b.id AND day < b.since) FROM buyer b
SELECT b.id, s.* FROM buyer b LEFT JOIN LATERAL (SELECT status, count(*) FROM sale WHERE buyer = b.id GROUP BY 1) s ON true
SELECT id FROM buyer b WHERE EXISTS (SELECT FROM sale WHERE buyer = b.id GROUP BY status HAVING sum(total) > 330)
SELECT id FROM buyer b WHERE since IN (SELECT DISTINCT day FROM sale WHERE buyer = b.id)
SELECT id FROM buyer b WHERE (id, since) NOT IN (SELECT buyer, day FROM sale)
SELECT id FROM sale WHERE id < 9 OR (buyer, day) IN (SELECT id, since FROM buyer)
SELECT id, rank() OVER (ORDER BY total), (SELECT name FROM buyer WHERE id = buyer) IS NULL FROM sale WHERE id % 9 = 0
-- A subquery inside another, which uses only the outermost row
SELECT id FROM buyer b WHERE EXISTS (SELECT FROM sale s WHERE s.buyer = b.id AND NOT EXISTS (SELECT FROM sale o WHERE o.buyer = b.id AND o.total > 49))
SELECT id FROM buyer b WHERE NOT EXISTS (SELECT FROM sale s WHERE s.buyer = b.id AND NOT EXISTS (SELECT FROM sale o WHERE o.buyer = b.id AND o.total > 49))
SELECT id FROM buyer b WHERE EXISTS (SELECT FROM sale s WHERE s.buyer = b.id AND b.id IN (SELECT buyer FROM sale WHERE total > 49))
SELECT id FROM buyer b WHERE EXISTS (SELECT FROM sale s WHERE s.buyer = b.id AND s.total > 1.95 * (SELECT avg(total) FROM sale WHERE buyer = b.id))
SELECT id FROM buyer b WHERE id IN (SELECT buyer FROM sale WHERE total < 1 OR EXISTS (SELECT FROM sale o WHERE o.buyer = b.id AND o.total > 49))
SELECT id, (SELECT count(*) FROM sale s WHERE s.buyer = b.id AND EXISTS (SELECT FROM sale o WHERE o.buyer = b.id AND o.total > 49)) FROM buyer b
SELECT id FROM buyer b WHERE EXISTS (SELECT FROM sale s WHERE s.buyer = b.id AND EXISTS (SELECT FROM sale t WHERE t.day = b.since AND NOT EXISTS (SELECT FROM sale o WHERE o.buyer = b.id AND o.total > 49)))
-- Subqueries in the ON of an outer join
SELECT b.id, s.id FROM buyer b LEFT JOIN sale s ON s.buyer = b.id AND s.total = (SELECT max(total) FROM sale WHERE buyer = b.id)
SELECT b.id, s.id FROM buyer b LEFT JOIN sale s ON s.buyer = b.id AND NOT EXISTS (SELECT FROM sale o WHERE o.buyer = s.buyer AND o.total > s.total)
SELECT b.id, s.id FROM buyer b RIGHT JOIN sale s ON s.buyer = b.id AND EXISTS (SELECT FROM sale o WHERE o.day = b.since AND o.total > 49) WHERE s.id < 200
-- Subqueries that are run for all outer values at once
SELECT id FROM buyer b WHERE EXISTS (SELECT FROM sale s WHERE s.buyer = b.id AND NOT EXISTS (SELECT FROM sale o WHERE o.buyer = b.id AND o.day = s.day + 1) AND s.total > 48)
SELECT id FROM buyer b WHERE EXISTS (SELECT 1 FROM sale WHERE buyer = b.id AND total > 49.5 UNION ALL SELECT 1 FROM sale WHERE day = b.since AND total < 0.5)
SELECT id, EXISTS (SELECT FROM sale WHERE buyer = b.id AND day > b.since + 80) FROM buyer b
SELECT id, EXISTS (SELECT FROM sale WHERE buyer = b.id OFFSET 34) FROM buyer b
SELECT id, (SELECT id FROM sale WHERE buyer = b.id ORDER BY total DESC, id OFFSET 2 LIMIT 1) FROM buyer b
SELECT id, (SELECT count(*) FROM (SELECT DISTINCT day FROM sale WHERE buyer = b.id AND day > b.since ORDER BY 1 LIMIT 9) s HAVING count(*) <> 9) FROM buyer b
SELECT id, ARRAY(SELECT status FROM sale WHERE buyer = b.id AND day > b.since ORDER BY id DESC LIMIT 3) FROM buyer b
SELECT id, ARRAY(SELECT id + b.tier FROM sale WHERE buyer = b.id AND total > 45 ORDER BY total, 1) FROM buyer b
SELECT b.id, l.* FROM buyer b LEFT JOIN LATERAL (SELECT id, rank() OVER (ORDER BY total) AS r FROM sale WHERE buyer = b.id) l ON r = b.tier
SELECT b.id, l.* FROM buyer b, LATERAL (SELECT status, count(*) FROM sale WHERE buyer = b.id AND day < b.since GROUP BY GROUPING SETS (status, (status, day > '2020-03-01'))) l
SELECT x, (SELECT x::text || count(*) FROM sale WHERE buyer = b.id AND total > x) FROM (SELECT id, 10.0 AS x FROM buyer UNION ALL SELECT id, 10.00 FROM buyer) b
