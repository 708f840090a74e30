-- The directory format-2 is what this script left in a server of data format 2. Neither may ever change.
-- Afterwards the table "remote" was pointed at a PostgreSQL table of the numbers 1 to 100, analyzed, and pointed back.
BEGIN;
CREATE TABLE kinds (
    n int PRIMARY KEY, b boolean, small smallint, big bigint, f4 real, f8 float8, money numeric(9, 2) DEFAULT 9.99,
    mixed numeric, wide numeric, label varchar(9), padded char(3), note text, d date, t time, ts timestamp,
    tz timestamptz, span interval, id uuid, bytes bytea, list int[], dropped text
);
INSERT INTO kinds
SELECT n, n % 2 = 0, nullif(n % 7, 0), n * 1e15, n / 8.0, n::float8 / 3, n * 1.25, round(n / 8.0, n % 4), n * 1e30, 'kind ' || n % 3,
    'x', nullif(repeat('é', n % 5) || n, '5'), DATE '2000-01-01' - n, TIME '01:02:03.5', TIMESTAMP '2020-02-28' + n * INTERVAL '1 hour',
    TIMESTAMPTZ '2020-02-28 00:00Z' + n * INTERVAL '1 second', n * INTERVAL '1 month 1 day 1 second',
    '00112233-4455-6677-8899-aabbccddeeff', '\x00ff', ARRAY[n, NULL], 'gone'
FROM generate_series(1, 300) n;
COMMIT;

BEGIN;
DELETE FROM kinds WHERE n % 50 = 0;
ALTER TABLE kinds DROP COLUMN dropped;
ALTER TABLE kinds ADD COLUMN added text NOT NULL DEFAULT 'before';
COMMENT ON TABLE kinds IS 'every encoding';
COMMENT ON COLUMN kinds.n IS 'the key';

CREATE TABLE rare (doc json, letter "char", word name, o oid, shorts int2vector, oids oidvector,
    class regclass, type regtype, routine regproc, space regnamespace, role regrole);
INSERT INTO rare VALUES ('{"a": [1]}', 'r', 'word', 4000000000, '1 2', '3 4', 'pg_class', 'int4', 0, 'public', 'admin');

CREATE TABLE extremes (n int, big bigint, f4 real, f8 float8, num numeric, d date, ts timestamp, tz timestamptz, note text);
INSERT INTO extremes VALUES
    (1, -9223372036854775808, 'NaN', '-Infinity', 'NaN', '-infinity', 'infinity', '-infinity', ''),
    (2, 9223372036854775807, '-0', 1e-300, 'Infinity', 'infinity', '0044-03-15 BC', 'infinity', NULL);

CREATE TABLE lists AS
SELECT ARRAY[b] AS b, ARRAY[big] AS big, ARRAY[f4] AS f4, ARRAY[f8] AS f8, ARRAY[mixed, wide] AS num, ARRAY[note, '', NULL] AS note,
    ARRAY[d] AS d, ARRAY[t] AS t, ARRAY[ts] AS ts, ARRAY[span] AS span, ARRAY[id] AS id, ARRAY[bytes] AS bytes, '{}'::int[] AS empty
FROM kinds WHERE n = 3;

-- Rows that are dealt at random, and the wider codes and lengths.
CREATE TABLE many AS SELECT n, 'code ' || n % 300 AS code FROM generate_series(1, 5000) n;
CREATE TABLE long AS SELECT n, repeat('a', (n = 1)::int * 300) || n AS two, repeat('b', (n = 1)::int * 33000) || n AS four
FROM generate_series(1, 300) n;

CREATE TABLE tiny (n int UNIQUE REFERENCES kinds CHECK (n > 0), note text);
INSERT INTO tiny VALUES (9, 'truncated');
CREATE TABLE gone (n int);
COMMIT;

BEGIN;
TRUNCATE tiny;
INSERT INTO tiny VALUES (1, 'lives in the manifest'), (2, NULL);
DROP TABLE gone;

CREATE TABLE by_number WITH (slice_by = 'n') AS SELECT generate_series(-100, 100) AS n;
CREATE TABLE by_text WITH (slice_by = 'n') AS SELECT 'key ' || n AS n FROM generate_series(1, 20) n;
CREATE TABLE by_fraction WITH (slice_by = 'n') AS SELECT round(n / 4.0, 2) AS n FROM generate_series(1, 20) n;
CREATE TABLE by_float WITH (slice_by = 'n') AS SELECT n::float8 / 4 AS n FROM generate_series(-9, 9) n;
CREATE TABLE by_date WITH (slice_by = 'n') AS SELECT d AS n FROM kinds WHERE n < 20;
CREATE TABLE by_bytes WITH (slice_by = 'n') AS SELECT md5(n::text)::uuid AS n FROM generate_series(1, 20) n;

CREATE VIEW labels AS SELECT label, count(*) AS n FROM kinds GROUP BY 1;
COMMENT ON VIEW labels IS 'a view';
ALTER TABLE kinds RENAME label TO renamed;
CREATE ONLINE VIEW total AS SELECT sum(n) AS n FROM by_number;
SET LOCAL online.max_error = 0.05;
CREATE ONLINE VIEW resting AS SELECT avg(n) AS n FROM many WITH (confidence = 0.99);
COMMIT;

BEGIN;
ALTER ONLINE VIEW resting PAUSE;
CREATE USER analyst PASSWORD 'format one' IN ROLE pg_write_all_data;
ALTER ROLE analyst SET online.confidence = 0.9;
CREATE ROLE retired;
COMMENT ON ROLE retired IS 'a reader that cannot log in';

-- admin has no mapping, so nothing tries to connect.
CREATE SERVER elsewhere FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '127.0.0.1');
CREATE USER MAPPING FOR analyst SERVER elsewhere OPTIONS (user 'reader', password 'remote one');
CREATE FOREIGN TABLE remote (n int OPTIONS (column_name 'number')) SERVER elsewhere OPTIONS (table_name 'numbers');
COMMIT;

BEGIN;
CREATE SCHEMA shop;
CREATE TABLE shop.documents (id bigserial, doc json, binary_doc jsonb, zoned timetz);
INSERT INTO shop.documents (doc, binary_doc, zoned) VALUES ('{"b": 1.0, "a": []}', '{"b": 1.0, "a": []}', '01:02:03+04'), ('1', '2', NULL);
UPDATE shop.documents SET binary_doc = '[3]' WHERE id = 2;
CREATE MATERIALIZED VIEW shop.counted AS SELECT count(*) AS documents FROM shop.documents;
GRANT USAGE ON SCHEMA shop TO analyst;
GRANT SELECT ON shop.counted TO retired;
GRANT USAGE ON SEQUENCE shop.documents_id_seq TO analyst;

-- Two slices keep the rows nearly in order, so that so few have frames. They also have lists, symbols and indexes.
CREATE TABLE aided (half int, id bigint, at timestamp, amount numeric(12, 2), kind text, span interval, note text)
WITH (slice_by = 'half');
CREATE INDEX aided_by_kind ON aided (kind, span);
CREATE INDEX aided_by_half ON aided (half);
INSERT INTO aided
SELECT n % 2, 3 * n, TIMESTAMP '2024-01-01' + n * INTERVAL '1 second', CASE WHEN n % 9000 = 7 THEN 1000000 ELSE n % 4 END,
    CASE WHEN n % 20000 = 9 THEN 'rare' WHEN n % 8 = 0 THEN 'common' END, n / 8 % 2 * INTERVAL '1 day',
    CASE WHEN n % 3 = 0 THEN 'a short note about the row ' || n END
FROM generate_series(1, 66000) n;
COMMIT;
