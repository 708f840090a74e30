-- Tableau: it tries temporary tables, keeps large filters in them, and reads through cursors.
SET extra_float_digits = 2;
SHOW transaction_isolation;
SELECT oid, typbasetype FROM pg_type WHERE typname = 'lo';
CREATE LOCAL TEMPORARY TABLE "#Tableau_1_Connect_CheckCreateTempTableCap" ("COL" INTEGER) ON COMMIT PRESERVE ROWS;
DROP TABLE "#Tableau_1_Connect_CheckCreateTempTableCap";
SELECT * INTO TEMPORARY TABLE "#Tableau_2_Connect_CheckSelectIntoCap" FROM (SELECT 1 AS COL) AS CHECKTEMP LIMIT 1;
DROP TABLE "#Tableau_2_Connect_CheckSelectIntoCap";
SELECT "SUBCOL" AS "COL" FROM (SELECT 1 AS "SUBCOL") "SUBQUERY" GROUP BY 1;
CREATE LOCAL TEMPORARY TABLE "#Tableau_3_Filter" ("X_email" VARCHAR(80) NOT NULL) ON COMMIT PRESERVE ROWS;
INSERT INTO "#Tableau_3_Filter" ("X_email") VALUES ('ann@example.com'), ('eve@example.com');
CREATE INDEX "_tidx_#Tableau_3_Filter_1a" ON "#Tableau_3_Filter" ("X_email");
BEGIN;
DECLARE "SQL_CUR1" CURSOR WITH HOLD FOR
SELECT CAST("customer"."email" AS TEXT) AS "email", CAST(TRUNC(EXTRACT(QUARTER FROM "sale"."at")) AS INTEGER) AS "qr:at:ok",
  (DATE_TRUNC('DAY', CAST("sale"."at" AS DATE)) + (-EXTRACT(DOW FROM "sale"."at") * INTERVAL '1 DAY')) AS "twk:at:ok",
  SUM("sale"."amount") AS "sum:amount:ok", COUNT(DISTINCT "sale"."id") AS "ctd:id:ok",
  (CASE WHEN SUM(1) = 0 THEN NULL ELSE CAST(SUM("sale"."amount") AS DOUBLE PRECISION) / SUM(1) END) AS "usr:mean:ok"
FROM "public"."sale" "sale" INNER JOIN "public"."customer" "customer" ON ("sale"."customer" = "customer"."id")
  INNER JOIN "#Tableau_3_Filter" "Filter_1" ON ("customer"."email" IS NOT DISTINCT FROM "Filter_1"."X_email")
WHERE ("sale"."at" >= (TIMESTAMP '2024-01-01 00:00:00.000')) GROUP BY 1, 2, 3 HAVING (COUNT(1) > 0);
FETCH 2048 IN "SQL_CUR1";
COMMIT;
CLOSE "SQL_CUR1";
DROP TABLE "#Tableau_3_Filter";
