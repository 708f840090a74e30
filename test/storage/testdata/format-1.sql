-- The directory format-1 is what this script left in a server of data format 1. Neither may ever change.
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
DELETE FROM kinds WHERE n % 50 = 0;
ALTER TABLE kinds DROP COLUMN dropped;
ALTER TABLE kinds ADD COLUMN added text NOT NULL DEFAULT 'before';
COMMENT ON TABLE kinds IS 'every encoding';

CREATE TABLE tiny (n int, note text);
INSERT INTO tiny VALUES (1, 'lives in the manifest'), (2, NULL);

CREATE TABLE by_number WITH (slice_by = 'n') AS SELECT generate_series(-100, 100) AS n;
CREATE TABLE by_text WITH (slice_by = 'n') AS SELECT 'key ' || n AS n FROM generate_series(1, 20) n;
CREATE TABLE by_fraction WITH (slice_by = 'n') AS SELECT round(n / 4.0, 2) AS n FROM generate_series(1, 20) n;
CREATE TABLE by_float WITH (slice_by = 'n') AS SELECT n::float8 / 4 AS n FROM generate_series(-9, 9) n;

CREATE VIEW labels AS SELECT label, count(*) AS n FROM kinds GROUP BY 1;
ALTER TABLE kinds RENAME label TO renamed;
CREATE ONLINE VIEW total AS SELECT sum(n) AS n FROM by_number;

CREATE USER analyst IN ROLE pg_write_all_data;
ALTER ROLE analyst SET online.confidence = 0.9;
CREATE SERVER elsewhere FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '127.0.0.1');
CREATE USER MAPPING FOR analyst SERVER elsewhere OPTIONS (user 'reader');
