-- DuckDB statements that make the rows, after SET VARIABLE n. Most columns have a twin, whose name ends in 2.
-- i has a thousand values, c twenty and d a few thousand. The rest hardly repeat. A tenth of h is NULL.
CREATE MACRO u(row, salt) AS ((hash(row * 64 + salt) >> 11)::BIGINT::DOUBLE + 0.5) / 9007199254740992e0;
CREATE MACRO word(row, salt) AS substr(md5((row * 64 + salt)::VARCHAR), 1, 3 + (u(row, salt) * 8)::INT);
CREATE MACRO moment(row, salt) AS TIMESTAMP '2015-01-01' + to_microseconds((u(row, salt) * 3e14)::BIGINT);
CREATE TABLE source AS SELECT row::INT AS id, (u(row, 0) * 99)::INT AS g,
	1 + (u(row, 1) * 999)::INT AS i, 1 + (u(row, 2) * 9)::INT AS i2,
	1 + (u(row, 3) * 1e12)::BIGINT AS b, 1 + (u(row, 4) * 1e6)::BIGINT AS b2,
	(0.01 + u(row, 5) * 10000)::DECIMAL(12, 2) AS n, (0.01 + u(row, 6) * 20)::DECIMAL(12, 2) AS n2,
	u(row, 7) AS f, u(row, 8) AS f2,
	'Page ' || word(row, 9) || ' of ' || word(row, 10) || ' to ' || word(row, 11) AS s, word(row, 12) AS s2,
	'kind ' || (u(row, 13) * 19)::INT AS c, 'kind ' || (u(row, 14) * 19)::INT AS c2,
	moment(row, 15)::DATE AS d, moment(row, 16)::DATE AS d2, moment(row, 17) AS t, moment(row, 18) AS t2,
	u(row, 19) < 0.5 AS o, u(row, 20) < 0.5 AS o2,
	CASE WHEN u(row, 21) < 0.9 THEN (u(row, 22) * 1e6)::INT END AS h
FROM range(getvariable('n')) r(row)
