CREATE TABLE t AS SELECT 1 AS a;
--> SELECT 1
CREATE USER viewer;
CREATE USER loader IN ROLE pg_write_all_data;
CREATE ROLE dormant;
CREATE ROLE viewer;
--> ERROR 42710: role "viewer" already exists
CREATE ROLE boss CREATEDB;
--> ERROR 0A000: the role option createdb is not supported
ALTER ROLE viewer SET online.auto = on;
ALTER ROLE viewer SET online.auto = 'perhaps';
--> ERROR 22023: invalid value for online.auto: "perhaps"; it must be on or off
ALTER ROLE admin NOSUPERUSER;
--> ERROR 42501: role "admin" must keep its rights and its password
DROP ROLE admin;
--> ERROR 55006: current user cannot be dropped

\as dormant
SELECT 1;
--> FATAL 28000: role "dormant" is not permitted to log in

\as viewer
SELECT a, current_user, current_setting('online.auto'), current_setting('is_superuser') FROM t;
--> 1|viewer|on|off
INSERT INTO t VALUES (2);
--> ERROR 42501: permission denied: role "viewer" can only read
DELETE FROM t;
--> ERROR 42501: permission denied: role "viewer" can only read
COPY t FROM STDIN;
--> ERROR 42501: permission denied: role "viewer" can only read
CREATE TABLE u AS SELECT 1;
--> ERROR 42501: permission denied: role "viewer" can only read
CREATE ONLINE VIEW v AS SELECT count(*) FROM t;
--> ERROR 42501: permission denied: role "viewer" can only read
DROP TABLE t;
--> ERROR 42501: permission denied: role "viewer" can only read
PREPARE sneak AS INSERT INTO t VALUES (2);
EXECUTE sneak;
--> ERROR 42501: permission denied: role "viewer" can only read
ALTER ROLE viewer SUPERUSER;
--> ERROR 42501: permission denied: only an administrator can manage roles
ALTER ROLE loader PASSWORD 'taken';
--> ERROR 42501: permission denied: only an administrator can manage roles
ALTER ROLE loader SET online.auto = on;
--> ERROR 42501: permission denied: only an administrator can manage roles
GRANT pg_write_all_data TO viewer;
--> ERROR 42501: permission denied: only an administrator can run GRANT ROLE
ALTER ROLE CURRENT_USER SET online.max_error = 0.05;
SELECT usename, query FROM pg_stat_activity WHERE pid <> pg_backend_pid();
--> admin|<insufficient privilege>
SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = 'admin';
--> ERROR 42501: only its own user or an administrator can stop a session's work

\as loader
INSERT INTO t VALUES (2);
--> INSERT 0 1
CREATE TABLE u (a int);
CREATE USER another;
--> ERROR 42501: permission denied: only an administrator can run CREATE ROLE
COMMENT ON ROLE admin IS 'mine';
--> ERROR 42501: permission denied: only an administrator can manage roles

-- A change of rights reaches sessions that are open.
\as admin
REVOKE pg_write_all_data FROM loader;
GRANT pg_write_all_data TO viewer;
\as loader
INSERT INTO t VALUES (3);
--> ERROR 42501: permission denied: role "loader" can only read
\as viewer
INSERT INTO t VALUES (3);
--> INSERT 0 1
\as admin
DROP ROLE IF EXISTS viewer, nobody;
--> NOTICE 00000: role "nobody" does not exist, skipping
\as viewer
SELECT 1;
--> FATAL 28000: role "viewer" has been dropped
