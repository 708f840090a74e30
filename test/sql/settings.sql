-- Also on PostgreSQL.
SET TIME ZONE 'Europe/Paris';
SELECT timestamptz '2024-07-01 12:00+00';
--> 2024-07-01 14:00:00+02
SET TIME ZONE -3.5;
SHOW TimeZone;
--> <-03:30>+03:30
SET TIME ZONE DEFAULT;
SET TimeZone = 'Mars/Olympus';
--> ERROR 22023: invalid value for parameter "TimeZone": "Mars/Olympus"
SET DateStyle = ISO, DMY;
SELECT date '01/02/2003', current_setting('datestyle');
--> 2003-02-01|ISO, DMY
SET extra_float_digits = 0;
SELECT 0.1::float8 + 0.2::float8;
--> 0.3
RESET ALL;
SELECT 0.1::float8 + 0.2::float8;
--> 0.30000000000000004
SET statement_timeout = 90000;
SHOW statement_timeout;
--> 90s
SET search_path TO "$user", public, "Odd";
SHOW search_path;
--> "$user", public, "Odd"
SET no_such_setting = 1;
--> ERROR 42704: unrecognized configuration parameter "no_such_setting"
SHOW no_such_setting;
--> ERROR 42704: unrecognized configuration parameter "no_such_setting"
SET server_version = '99';
--> ERROR 55P02: parameter "server_version" cannot be changed
SET statement_timeout = 'soon';
--> ERROR 22023: invalid value for parameter "statement_timeout": "soon"
SET application_name = a, b;
--> ERROR 22023: SET application_name takes only one argument

-- SET LOCAL lasts until the transaction ends, even over a SET.
SET LOCAL application_name = 'lost';
--> WARNING 25P01: SET LOCAL can only be used in transaction blocks
BEGIN;
SET application_name = 'kept';
SET LOCAL application_name = 'brief';
SHOW application_name;
--> brief
COMMIT;
SHOW application_name;
--> kept

-- Settings with a dot are the application's own.
SELECT set_config('shop.tenant', '42', false);
--> 42
SHOW shop.tenant;
--> 42
SELECT current_setting('shop.other', true);
--> NULL

SET client_min_messages = warning;
DROP TABLE IF EXISTS missing;
SET statement_timeout = '50ms';
SELECT pg_sleep(30);
--> ERROR 57014: canceling statement due to statement timeout
