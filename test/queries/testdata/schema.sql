CREATE TABLE dept (id int PRIMARY KEY, name varchar(10) NOT NULL, budget numeric(8,2) DEFAULT 100);
CREATE TABLE emp (id int, dept int2 REFERENCES dept (id), name text, pay numeric(7,2), rate float8, hired date,
  online bool, code char(3), seen timestamp(3), big int8, r float4, span interval, CONSTRAINT emp_key UNIQUE (id, name));
CREATE TABLE nothing (a int, b text);
CREATE TABLE target (a int DEFAULT 7, b varchar(3), c numeric(4,1) DEFAULT 1 + 1.25, d date);
INSERT INTO dept VALUES (1, 'eng', 10.5), (2, 'ops', 20), (3, 'law', NULL), (4, 'art', 20);
INSERT INTO emp VALUES
  (1, 1, 'ann', 100.50, 1.5, '2020-01-01', true, 'a', '2020-01-01 10:00', 10, 0.5, '1 day'),
  (2, 1, 'bob', 200, 2.5, '2020-01-03', false, 'b', '2020-01-01 11:00', 20, 1.5, '2 hours'),
  (3, 2, 'cy', 200, NULL, '2020-02-01', true, 'a', NULL, 30, 2, NULL),
  (4, 2, NULL, NULL, 4, NULL, NULL, NULL, '2020-01-02 10:00', NULL, NULL, '1 month'),
  (5, NULL, 'eve', 50.25, 0.5, '2020-01-03', true, 'ccc', '2020-01-01 10:30', 50, 4, '3 days'),
  (6, 3, 'ann', 300, 8, '2021-01-01', false, 'b', '2020-03-01', 60, 8, '0');
CREATE VIEW staff (who, team) AS SELECT e.name, d.name, e.pay FROM emp e JOIN dept d ON d.id = e.dept;
COMMENT ON TABLE dept IS 'Departments';
COMMENT ON COLUMN dept.name IS 'Short name';
CREATE TABLE buyer (id int PRIMARY KEY, name text, tier int, since date);
INSERT INTO buyer SELECT i, 'b' || i, nullif(i % 4, 0), date '2020-01-01' + i % 90 FROM generate_series(1, 150) i;
CREATE TABLE sale (id int, buyer int, day date, total numeric(6,2), status text);
INSERT INTO sale SELECT i, nullif(i * 79 % 131, 0), date '2020-01-01' + i * 31 % 97, nullif(i * 7907 % 5000, 7) / 100.0,
  (ARRAY['paid', 'open', NULL])[1 + i % 3] FROM generate_series(1, 4500) i;
