INSERT INTO target DEFAULT VALUES
INSERT INTO target VALUES (1.5, 'abc', 2.25, '2020-01-01'), (DEFAULT, 12, DEFAULT, NULL)
INSERT INTO target VALUES (3)
INSERT INTO target (d, b) SELECT '2021-02-03', name FROM emp WHERE id < 3
INSERT INTO target (a) VALUES (8), (9) ORDER BY 1 DESC LIMIT 1
WITH c AS (SELECT 40 AS x) INSERT INTO target (a, d) VALUES ((SELECT x FROM c), timestamp '2020-01-01 10:00')
INSERT INTO target SELECT * FROM target WHERE a = 3
TABLE target
DELETE FROM target t USING emp e, dept WHERE t.a = e.dept
DELETE FROM target WHERE a IN (SELECT id + 3 FROM emp) AND b IS NULL
TABLE target
-- Errors.
INSERT INTO nope VALUES (1)
INSERT INTO target (nope) VALUES (1)
INSERT INTO target (a, a) VALUES (1, 1)
INSERT INTO target (a) VALUES (1, 2)
INSERT INTO target (a, b) VALUES (1)
INSERT INTO target (a) SELECT 1, 2
INSERT INTO target VALUES (1), (1, 'a')
INSERT INTO target (a) VALUES ('x')
INSERT INTO target (a) VALUES (true)
INSERT INTO target (d) SELECT name FROM emp
INSERT INTO target (b) VALUES ('abcd')
INSERT INTO target (c) VALUES (1000)
INSERT INTO target (a) VALUES (a)
INSERT INTO target (a) VALUES (count(*))
DELETE FROM target WHERE nope
CREATE TABLE bad (a int DEFAULT 'x')
CREATE TABLE bad (a int DEFAULT true)
CREATE TABLE bad (a int, b int DEFAULT a)
CREATE TABLE bad (a int DEFAULT (SELECT 1))
