-- Grafana: version and extension probes, tables and columns on the search path, and time buckets.
SELECT current_setting('server_version_num')::int / 10000 AS version;

SELECT extversion FROM pg_extension WHERE extname = 'timescaledb';

SELECT CASE WHEN quote_ident(table_schema) IN (
    SELECT CASE WHEN trim(s[i]) = '"$user"' THEN user ELSE trim(s[i]) END
    FROM generate_series(array_lower(string_to_array(current_setting('search_path'), ','), 1),
                         array_upper(string_to_array(current_setting('search_path'), ','), 1)) AS i,
         string_to_array(current_setting('search_path'), ',') s)
  THEN quote_ident(table_name) ELSE quote_ident(table_schema) || '.' || quote_ident(table_name) END AS "table"
FROM information_schema.tables
WHERE quote_ident(table_schema) NOT IN ('information_schema', 'pg_catalog')
ORDER BY 1;

SELECT quote_ident(column_name) AS "column", data_type AS "type"
FROM information_schema.columns
WHERE CASE WHEN array_length(parse_ident('public.flights'), 1) = 2
  THEN quote_ident(table_schema) = (parse_ident('public.flights'))[1] AND quote_ident(table_name) = (parse_ident('public.flights'))[2]
  ELSE quote_ident(table_name) = 'public.flights' END
ORDER BY ordinal_position;

SELECT floor(extract(epoch FROM "date") / 300) * 300 AS "time", origin AS metric, avg(delay) AS "value"
FROM flights WHERE "date" BETWEEN '2001-01-02T00:00:00Z' AND '2001-01-02T00:20:00.5Z' AND origin IN ('A1', 'A2')
GROUP BY 1, 2 ORDER BY 1, 2;

-- Metabase: connection set-up, sync, and questions over saved queries.
SHOW TRANSACTION ISOLATION LEVEL;

SET SESSION CHARACTERISTICS AS TRANSACTION ISOLATION LEVEL READ UNCOMMITTED;

SELECT n.nspname AS "schema", c.relname AS "name",
  CASE c.relkind WHEN 'r' THEN 'TABLE' WHEN 'v' THEN 'VIEW' ELSE NULL END AS "type", d.description AS "description",
  stat.relid IS NOT NULL AS counted, has_table_privilege(current_user, '"' || n.nspname || '"."' || c.relname || '"', 'SELECT') AS "select"
FROM pg_catalog.pg_class AS c
INNER JOIN pg_catalog.pg_namespace AS n ON c.relnamespace = n.oid
LEFT JOIN pg_catalog.pg_description AS d ON c.oid = d.objoid AND d.objsubid = 0 AND d.classoid = 'pg_class'::regclass
LEFT JOIN pg_stat_user_tables AS stat ON n.nspname = stat.schemaname AND c.relname = stat.relname
WHERE n.nspname !~ '^pg_' AND n.nspname <> 'information_schema' AND c.relkind IN ('r', 'p', 'v', 'f', 'm')
ORDER BY "type" ASC, "schema" ASC, "name" ASC;

SELECT c.table_name, c.column_name, c.udt_name, c.ordinal_position - 1 AS position, pk.column_name IS NOT NULL AS pk,
  col_description(CAST(CAST(format('%I.%I', CAST(c.table_schema AS text), CAST(c.table_name AS text)) AS regclass) AS oid), c.ordinal_position)
FROM information_schema.columns c
LEFT JOIN (SELECT tc.table_schema, tc.table_name, kc.column_name
           FROM information_schema.table_constraints tc
           JOIN information_schema.key_column_usage kc USING (constraint_name, table_schema, table_name)
           WHERE tc.constraint_type = 'PRIMARY KEY') pk USING (table_schema, table_name, column_name)
WHERE c.table_schema !~ '^information_schema|catalog_history|pg_'
ORDER BY 1, 4;

SELECT TRUE AS "_" FROM "public"."flights" WHERE 1 <> 1 LIMIT 0;

SELECT CAST(DATE_TRUNC('week', "source"."date" + INTERVAL '1 day') AS date) + INTERVAL '-1 day' AS "date",
  "Airports"."state" AS "Airports__state", COUNT(*) AS "count", SUM("source"."delay") AS "sum",
  CAST(SUM(CASE WHEN "source"."delay" > 15 THEN 1 ELSE 0 END) AS float) / NULLIF(COUNT(*), 0) AS "share"
FROM (SELECT * FROM flights) AS "source"
LEFT JOIN "public"."airports" AS "Airports" ON "source"."origin" = "Airports"."iata"
WHERE "source"."date" >= timestamp '2001-01-01 00:00:00.000' AND "source"."date" < DATE_TRUNC('month', NOW() + INTERVAL '1 month')
GROUP BY CAST(DATE_TRUNC('week', "source"."date" + INTERVAL '1 day') AS date) + INTERVAL '-1 day', "Airports"."state"
ORDER BY CAST(DATE_TRUNC('week', "source"."date" + INTERVAL '1 day') AS date) + INTERVAL '-1 day' ASC, "Airports"."state" ASC;

SELECT FLOOR(("public"."flights"."delay" / 12.5)) * 12.5 AS "delay", COUNT(DISTINCT "public"."flights"."origin") AS "count"
FROM "public"."flights" GROUP BY FLOOR(("public"."flights"."delay" / 12.5)) * 12.5 ORDER BY 1 ASC;

-- Superset: a chart over a virtual table, and one limited to its top series.
SELECT DATE_TRUNC('day', date) AS __timestamp, origin AS origin, AVG(delay) AS "AVG(delay)"
FROM (SELECT date, origin, delay FROM flights) AS virtual_table
WHERE date >= TO_TIMESTAMP('2001-01-01 00:00:00.000000', 'YYYY-MM-DD HH24:MI:SS.US') AND date < TO_DATE('2001-01-03', 'YYYY-MM-DD')
GROUP BY DATE_TRUNC('day', date), origin ORDER BY "AVG(delay)" DESC, 1 LIMIT 10000;

SELECT DATE_TRUNC('month', date) AS date, origin AS origin, count(*) AS count
FROM public.flights
JOIN (SELECT origin AS origin__, sum(delay) AS mme_inner__ FROM public.flights GROUP BY origin ORDER BY mme_inner__ DESC LIMIT 3) AS series_limit
  ON origin = origin__
GROUP BY DATE_TRUNC('month', date), origin ORDER BY count DESC, 1, 2 LIMIT 10000
