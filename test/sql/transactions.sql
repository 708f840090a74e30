-- Also on PostgreSQL.
CREATE TABLE t (a int NOT NULL);

-- A rollback undoes rows, definitions and settings.
BEGIN;
INSERT INTO t VALUES (1), (2);
--> INSERT 0 2
CREATE TABLE u AS SELECT * FROM t;
--> SELECT 2
SET TimeZone = 'Asia/Tokyo';
SELECT count(*) FROM u;
--> 2
\as other
SELECT count(*) FROM t;
--> 0
\as admin
ROLLBACK;
SELECT count(*) FROM t;
--> 0
SELECT * FROM u;
--> ERROR 42P01: relation "u" does not exist
SHOW TimeZone;
--> UTC

-- An error fails the block, and COMMIT then rolls back.
BEGIN;
INSERT INTO t VALUES (1);
--> INSERT 0 1
INSERT INTO t VALUES (NULL);
--> ERROR 23502: null value in column "a" of relation "t" violates not-null constraint
SELECT 1;
--> ERROR 25P02: current transaction is aborted, commands ignored until end of transaction block
SAVEPOINT late;
--> ERROR 25P02: current transaction is aborted, commands ignored until end of transaction block
COMMIT;
SELECT count(*) FROM t;
--> 0

-- Statements sent together are one transaction, up to a COMMIT.
INSERT INTO t VALUES (1); SELECT 1 / 0;
--> INSERT 0 1
--> ERROR 22012: division by zero
SELECT count(*) FROM t;
--> 0
INSERT INTO t VALUES (1); COMMIT; INSERT INTO t VALUES (2); SELECT 1 / 0;
--> INSERT 0 1
--> WARNING 25P01: there is no transaction in progress
--> INSERT 0 1
--> ERROR 22012: division by zero
SELECT * FROM t;
--> 1
INSERT INTO t VALUES (3); BEGIN; INSERT INTO t VALUES (4);
--> INSERT 0 1
--> INSERT 0 1
ROLLBACK;
SELECT * FROM t;
--> 1

-- Savepoints.
SAVEPOINT s;
--> ERROR 25P01: SAVEPOINT can only be used in transaction blocks
BEGIN;
INSERT INTO t VALUES (2);
--> INSERT 0 1
SAVEPOINT s;
DELETE FROM t;
--> DELETE 2
SAVEPOINT s;
DROP TABLE t;
SELECT * FROM t;
--> ERROR 42P01: relation "t" does not exist
ROLLBACK TO s;
SELECT count(*) FROM t;
--> 0
RELEASE s;
ROLLBACK TO s;
SELECT * FROM t ORDER BY 1;
--> 1
--> 2
ROLLBACK TO missing;
--> ERROR 3B001: savepoint "missing" does not exist
ROLLBACK TO s;
COMMIT;
SELECT * FROM t ORDER BY 1;
--> 1
--> 2

-- Misplaced commands only warn.
COMMIT;
--> WARNING 25P01: there is no transaction in progress
BEGIN;
BEGIN;
--> WARNING 25001: there is already a transaction in progress
END;
COMMIT AND CHAIN;
--> ERROR 25P01: COMMIT AND CHAIN can only be used in transaction blocks

-- Read-only transactions.
BEGIN READ ONLY;
SHOW transaction_read_only;
--> on
COMMIT AND CHAIN;
INSERT INTO t VALUES (9);
--> ERROR 25006: cannot execute INSERT in a read-only transaction
ROLLBACK;
SET SESSION CHARACTERISTICS AS TRANSACTION READ ONLY;
TRUNCATE t;
--> ERROR 25006: cannot execute TRUNCATE in a read-only transaction
CREATE TABLE v (a int);
--> ERROR 25006: cannot execute CREATE TABLE in a read-only transaction
START TRANSACTION READ WRITE;
INSERT INTO t VALUES (3);
--> INSERT 0 1
COMMIT;
RESET default_transaction_read_only;

-- Each statement sees the newest commit, unless the transaction asks for one snapshot.
SHOW TRANSACTION ISOLATION LEVEL;
--> read committed
BEGIN;
SELECT count(*) FROM t;
--> 3
\as other
INSERT INTO t VALUES (4);
--> INSERT 0 1
\as admin
SELECT count(*) FROM t;
--> 4
SET TRANSACTION ISOLATION LEVEL REPEATABLE READ;
--> ERROR 25001: SET TRANSACTION ISOLATION LEVEL must be called before any query
ROLLBACK;
BEGIN ISOLATION LEVEL REPEATABLE READ;
SELECT count(*) FROM t;
--> 4
\as other
DELETE FROM t WHERE a > 1;
--> DELETE 3
\as admin
SELECT count(*) FROM t;
--> 4
COMMIT;
SELECT count(*) FROM t;
--> 1
SHOW transaction_isolation;
--> read committed
