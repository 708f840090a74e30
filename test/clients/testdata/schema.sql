CREATE TABLE airports (
  iata varchar(4) PRIMARY KEY,
  state text NOT NULL DEFAULT 'NA',
  height numeric(6,1),
  opened timestamptz
);
COMMENT ON TABLE airports IS 'Where flights start';
COMMENT ON COLUMN airports.state IS 'Two letters';
INSERT INTO airports SELECT 'A' || n, 'S' || n % 2, n * 1.5, '2001-01-01 00:00+00' FROM generate_series(0, 9) n;

CREATE TABLE flights (date timestamp, delay int, distance int, origin varchar(4) REFERENCES airports (iata));
INSERT INTO flights
SELECT timestamp '2001-01-01' + n * interval '10 seconds', n % 100, 100 + n % 7, 'A' || n % 10 FROM generate_series(0, 499999) n;

CREATE VIEW late AS SELECT origin, delay FROM flights WHERE delay > 90;
CREATE TABLE scratch (n int, label text);
