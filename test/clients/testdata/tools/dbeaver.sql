-- DBeaver: its navigator, a table's tabs, and its dependency tree.
SELECT current_schema(), session_user;
SHOW search_path;
SELECT count(*) FROM (SELECT db.oid, db.* FROM pg_catalog.pg_database db WHERE datname = current_database()) d;
SELECT string_agg(word, ',') LIKE '%analyze%' FROM pg_catalog.pg_get_keywords() WHERE word <> ALL ('{a,abs,absolute}'::text[]);
SELECT name, setting FROM (SELECT * FROM pg_catalog.pg_settings WHERE name = 'standard_conforming_strings') s;
SELECT t.typname, c.relkind, format_type(nullif(t.typbasetype, 0), t.typtypmod) AS base_type_name
FROM pg_catalog.pg_type t LEFT OUTER JOIN pg_catalog.pg_type et ON et.oid = t.typelem LEFT OUTER JOIN pg_catalog.pg_class c ON c.oid = t.typrelid
WHERE t.typname IN ('int8', '_uuid') AND (c.relkind IS NULL OR c.relkind = 'c') AND (et.typcategory IS NULL OR et.typcategory <> 'C');
SELECT c.relname, c.relkind, d.description, pg_catalog.pg_get_expr(c.relpartbound, c.oid) AS partition_expr, pg_catalog.pg_get_partkeydef(c.oid)
FROM pg_catalog.pg_class c LEFT OUTER JOIN pg_catalog.pg_description d ON d.objoid = c.oid AND d.objsubid = 0 AND d.classoid = 'pg_class'::regclass
WHERE c.relnamespace = 'marts'::regnamespace AND c.relkind NOT IN ('i', 'I', 'c');
SELECT c.relname, a.attname, pg_catalog.pg_get_expr(ad.adbin, ad.adrelid, true) AS def_value, dsc.description, dep.objid::regclass
FROM pg_catalog.pg_attribute a JOIN pg_catalog.pg_class c ON a.attrelid = c.oid
  LEFT OUTER JOIN pg_catalog.pg_attrdef ad ON a.attrelid = ad.adrelid AND a.attnum = ad.adnum
  LEFT OUTER JOIN pg_catalog.pg_description dsc ON c.oid = dsc.objoid AND a.attnum = dsc.objsubid
  LEFT OUTER JOIN pg_depend dep ON dep.refobjid = a.attrelid AND dep.deptype = 'i' AND dep.refobjsubid = a.attnum AND dep.classid = dep.refclassid
WHERE NOT a.attisdropped AND a.attnum > 0 AND c.relkind NOT IN ('i', 'I', 'c') AND c.relnamespace = 2200;
SELECT c.conname, t.relname, rt.relnamespace, CASE WHEN c.contype = 'c' THEN "substring"(pg_get_constraintdef(c.oid), 7) END AS consrc_copy
FROM pg_catalog.pg_constraint c JOIN pg_catalog.pg_class t ON t.oid = c.conrelid LEFT OUTER JOIN pg_catalog.pg_class rt ON rt.oid = c.confrelid
WHERE t.relnamespace = 2200;
SELECT i.indkey AS keys, i.indisunique, c.relname, tc.relname, dsc.description, pg_catalog.pg_get_expr(i.indpred, i.indrelid),
  pg_catalog.pg_relation_size(i.indexrelid) >= 0 AS sized
FROM pg_catalog.pg_index i JOIN pg_catalog.pg_class c ON c.oid = i.indexrelid JOIN pg_catalog.pg_class tc ON tc.oid = i.indrelid
  LEFT OUTER JOIN pg_catalog.pg_description dsc ON i.indexrelid = dsc.objoid WHERE c.relnamespace = 2200;
SELECT DISTINCT dep.deptype, coalesce(cl.relkind::text, 'rule') AS kind, coalesce(cl.relname, rw.ev_class::regclass::name) AS name
FROM pg_depend dep LEFT JOIN pg_class cl ON dep.objid = cl.oid LEFT JOIN pg_rewrite rw ON dep.objid = rw.oid
WHERE dep.refobjid = 'marts.spend'::regclass AND dep.classid <> 'pg_type'::regclass;
SELECT count(*) FROM pg_catalog.pg_proc p LEFT OUTER JOIN pg_catalog.pg_description d ON d.objoid = p.oid WHERE p.pronamespace = 2200;
SELECT count(*) FROM pg_catalog.pg_event_trigger;
SELECT start_value, min_value, max_value, increment_by, cycle, cache_size, last_value FROM pg_catalog.pg_sequences WHERE sequencename = 'ticket';
SELECT c.* FROM public.customer AS c ORDER BY "Name" LIMIT 200;
