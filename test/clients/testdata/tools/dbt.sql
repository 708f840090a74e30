-- dbt: it lists what exists, builds each model under another name, swaps it in, and then documents it.
SELECT DISTINCT nspname FROM pg_namespace WHERE nspname !~ '^pg_t';
CREATE SCHEMA IF NOT EXISTS "dbt";
BEGIN;
CREATE TABLE :database."dbt"."daily__dbt_tmp" AS (SELECT at::date AS day, sum(amount) AS total FROM :database."public"."sale" GROUP BY 1);
ALTER TABLE :database."dbt"."daily__dbt_tmp" RENAME TO "daily";
CREATE INDEX IF NOT EXISTS "d41d8c" ON :database."dbt"."daily" USING btree (day);
COMMENT ON TABLE :database."dbt"."daily" IS $dbt_comment_literal_block$A day's sales$dbt_comment_literal_block$;
COMMENT ON COLUMN :database."dbt"."daily".total IS $dbt_comment_literal_block$In euros$dbt_comment_literal_block$;
CREATE VIEW :database."dbt"."best__dbt_tmp" AS (SELECT max(total) AS total FROM :database."dbt"."daily");
ALTER TABLE :database."dbt"."best__dbt_tmp" RENAME TO "best";
GRANT SELECT ON :database."dbt"."best" TO PUBLIC;
COMMIT;
DROP VIEW IF EXISTS :database."dbt"."best__dbt_backup" CASCADE;
SELECT tablename AS name, 'table' AS type FROM pg_tables WHERE schemaname ILIKE 'DBT'
UNION ALL SELECT viewname, 'view' FROM pg_views WHERE schemaname ILIKE 'DBT'
UNION ALL SELECT matviewname, 'materialized_view' FROM pg_matviews WHERE schemaname ILIKE 'marts';
WITH rule AS (SELECT ev_class AS class, oid AS id FROM pg_rewrite), used AS (SELECT DISTINCT objid AS id, refobjid AS ref FROM pg_depend),
  class AS (SELECT c.oid AS id, relname, nspname, relkind FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    WHERE nspname != 'information_schema' AND nspname NOT LIKE 'pg\_%')
SELECT a.nspname, a.relname, b.nspname, b.relname FROM rule JOIN class b ON rule.class = b.id JOIN used ON rule.id = used.id JOIN class a ON used.ref = a.id
WHERE a.relkind IN ('r', 'v', 'm') AND a.id != b.id GROUP BY 1, 2, 3, 4;
-- An incremental model.
CREATE TEMPORARY TABLE "daily__dbt_tmp101500" AS (SELECT date '2024-04-03' AS day, 7.0 AS total);
SELECT column_name, data_type, character_maximum_length, numeric_precision, numeric_scale FROM INFORMATION_SCHEMA.columns
WHERE table_name = 'daily__dbt_tmp101500' ORDER BY ordinal_position;
DELETE FROM :database."dbt"."daily" WHERE (day) IN (SELECT (day) FROM "daily__dbt_tmp101500");
INSERT INTO :database."dbt"."daily" ("day", "total") (SELECT "day", "total" FROM "daily__dbt_tmp101500");
UPDATE :database."dbt"."daily" SET total = s.total + 1 FROM "daily__dbt_tmp101500" AS s WHERE s.day::text = :database."dbt"."daily".day::text;
DELETE FROM :database."dbt"."daily" USING "daily__dbt_tmp101500" WHERE "daily__dbt_tmp101500".day - 1 = :database."dbt"."daily".day;
SELECT * FROM :database."dbt"."daily";
SELECT i.relname, m.amname, x.indisunique, array_to_string(array_agg(a.attname), ',') FROM pg_index x JOIN pg_class i ON i.oid = x.indexrelid
  JOIN pg_am m ON m.oid = i.relam JOIN pg_attribute a ON a.attrelid = x.indrelid AND a.attnum = ANY (x.indkey)
WHERE x.indrelid = 'dbt.daily'::regclass GROUP BY 1, 2, 3;
SELECT grantee, privilege_type FROM :database.INFORMATION_SCHEMA.role_table_grants WHERE grantor = current_role AND grantee != current_role AND table_schema = 'dbt';
SELECT t.relname, CASE t.relkind WHEN 'v' THEN 'VIEW' ELSE 'BASE TABLE' END, td.description, a.attname, a.attnum, pg_catalog.format_type(a.atttypid, a.atttypmod),
  ad.description, pg_get_userbyid(t.relowner)
FROM pg_catalog.pg_namespace n JOIN pg_catalog.pg_class t ON t.relnamespace = n.oid JOIN pg_catalog.pg_attribute a ON a.attrelid = t.oid
  LEFT JOIN pg_catalog.pg_description td ON td.objoid = t.oid AND td.objsubid = 0 LEFT JOIN pg_catalog.pg_description ad ON ad.objoid = t.oid AND ad.objsubid = a.attnum
WHERE upper(n.nspname) = upper('dbt') AND NOT pg_is_other_temp_schema(n.oid) AND t.relpersistence IN ('p', 'u') AND t.relkind IN ('r', 'v', 'f', 'p', 'm') AND a.attnum > 0;
DROP TABLE "daily__dbt_tmp101500";
DROP SCHEMA IF EXISTS "dbt" CASCADE;
