-- pgAdmin: connecting, the tree, a table's properties, and the dashboard.
SET DateStyle = ISO;
SET client_encoding = 'UNICODE';
SELECT set_config('bytea_output', 'hex', false) FROM pg_show_all_settings() WHERE name = 'bytea_output';
SELECT db.datname, db.datallowconn, pg_encoding_to_char(db.encoding) AS serverencoding, has_database_privilege(db.oid, 'CREATE') AS cancreate, datistemplate
FROM pg_catalog.pg_database db WHERE db.datname = current_database();
SELECT gss_authenticated, encrypted FROM pg_catalog.pg_stat_gssapi WHERE pid = pg_backend_pid();
SELECT r.rolname, r.rolsuper, CASE WHEN r.rolsuper THEN true ELSE r.rolcreatedb END AS can_create_db,
  'pg_signal_backend' = ANY (ARRAY(WITH RECURSIVE up AS (
    SELECT oid FROM pg_roles WHERE rolname = current_user UNION ALL SELECT m.roleid FROM up JOIN pg_auth_members m ON m.member = up.oid)
    SELECT rolname FROM pg_roles WHERE oid IN (SELECT oid FROM up))) AS can_signal
FROM pg_catalog.pg_roles r WHERE rolname = current_user;
SELECT CASE WHEN (SELECT count(extname) FROM pg_catalog.pg_extension WHERE extname = 'bdr') > 0 THEN 'pgd'
  WHEN (SELECT count(*) FROM pg_replication_slots) > 0 THEN 'log' END AS type;
SELECT CASE WHEN usesuper THEN pg_catalog.pg_is_in_recovery() ELSE false END AS inrecovery,
  CASE WHEN usesuper AND pg_catalog.pg_is_in_recovery() THEN pg_is_wal_replay_paused() ELSE false END AS paused
FROM pg_catalog.pg_user WHERE usename = current_user;
SELECT has_table_privilege('pgagent.pga_job', 'INSERT, SELECT, UPDATE') AS has_priviledge
WHERE EXISTS (SELECT has_schema_privilege('pgagent', 'USAGE') WHERE EXISTS (SELECT 1 FROM pg_namespace WHERE nspname = 'pgagent'));
SELECT n.nspname, has_schema_privilege(n.oid, 'CREATE') AS can_create, has_schema_privilege(n.oid, 'USAGE') AS has_usage, d.description
FROM pg_namespace n LEFT JOIN pg_description d ON d.objoid = n.oid AND d.classoid = 'pg_namespace'::regclass
WHERE n.nspname NOT LIKE E'pg\\_%' AND NOT (n.nspname = 'information_schema' AND EXISTS (
  SELECT 1 FROM pg_class WHERE relname = 'tables' AND relnamespace = n.oid LIMIT 1));
SELECT k.relname, k.relacl, coalesce(s.spcname, (SELECT d.spcname FROM pg_database b JOIN pg_tablespace d ON b.dattablespace = d.oid WHERE datname = current_database())) AS space,
  pg_get_userbyid(k.relowner), d.description, p.conname, p.conkey,
  (SELECT count(*) FROM pg_trigger WHERE tgrelid = k.oid AND NOT tgisinternal) AS triggers,
  (SELECT ARRAY(SELECT quote_ident(q.relname) FROM pg_inherits i JOIN pg_class q ON q.oid = i.inhparent WHERE i.inhrelid = k.oid ORDER BY inhseqno)) AS parents,
  substring(array_to_string(k.reloptions, ',') FROM 'fillfactor=([0-9]*)') AS fillfactor,
  (substring(array_to_string(toast.reloptions, ',') FROM 'autovacuum_enabled=([a-z|0-9]*)'))::bool AS vacuumed,
  (SELECT array_agg(provider || '=' || label) FROM pg_seclabels l WHERE l.objoid = k.oid AND l.objsubid = 0) AS labels,
  CASE WHEN k.relkind = 'p' THEN pg_get_partkeydef(k.oid) ELSE '' END AS partitioning
FROM pg_class k LEFT JOIN pg_tablespace s ON s.oid = k.reltablespace LEFT JOIN pg_class toast ON toast.oid = k.reltoastrelid
  LEFT JOIN pg_description d ON d.objoid = k.oid AND d.objsubid = 0 AND d.classoid = 'pg_class'::regclass
  LEFT JOIN pg_constraint p ON p.conrelid = k.oid AND p.contype = 'p'
WHERE k.relkind IN ('r', 's', 't', 'p') AND k.relnamespace = 2200::oid AND NOT k.relispartition;
SELECT DISTINCT ON (a.attnum) a.attname, format_type(t.oid, a.atttypmod), pg_get_expr(f.adbin, f.adrelid), a.attidentity, q.seqstart, s.relname,
  CASE WHEN t.typelem > 0 THEN t.typelem ELSE t.oid END AS elemoid, (SELECT count(1) FROM pg_type u WHERE u.typname = t.typname) > 1 AS isdup
FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid LEFT JOIN pg_attrdef f ON adrelid = a.attrelid AND adnum = a.attnum
  LEFT JOIN (pg_depend e JOIN pg_class s ON e.classid = 'pg_class'::regclass AND e.objid = s.oid AND s.relkind = 'S')
    ON e.refobjid = a.attrelid AND e.refobjsubid = a.attnum
  LEFT JOIN pg_sequence q ON s.oid = q.seqrelid
WHERE a.attrelid = 'sale'::regclass AND a.attnum > 0 AND a.attisdropped IS FALSE ORDER BY a.attnum;
SELECT coalesce(g.rolname, 'PUBLIC') AS grantee, o.rolname AS grantor, array_agg(privilege_type ORDER BY privilege_type) AS privileges
FROM (SELECT (d).grantee AS grantee, (d).grantor AS grantor, (d).privilege_type AS privilege_type
    FROM (SELECT aclexplode(relacl) AS d FROM pg_class WHERE relname = 'spend') a) d
  LEFT JOIN pg_roles o ON d.grantor = o.oid LEFT JOIN pg_roles g ON d.grantee = g.oid GROUP BY 1, 2;
SELECT i.attnum, pg_get_indexdef(i.indexrelid, i.attnum, true) AS attdef, CASE i.indoption[i.attnum - 1] WHEN 0 THEN ARRAY['ASC', 'NULLS LAST'] END AS options, o.opcname
FROM (SELECT indexrelid, indoption, indclass, unnest(ARRAY(SELECT generate_series(1, indnkeyatts) AS n)) AS attnum FROM pg_index WHERE indexrelid = 'sale_by_customer'::regclass) i
  LEFT JOIN pg_opclass o ON o.oid = i.indclass[i.attnum - 1];
SELECT 'sessions' AS chart, row_to_json(t) AS data FROM (SELECT
  (SELECT count(*) > 0 FROM pg_stat_activity WHERE datname = (SELECT datname FROM pg_database WHERE datname = current_database())) AS "Total",
  (SELECT numbackends > 0 FROM pg_stat_database WHERE datname = current_database()) AS "Open") t;
SELECT state, pg_blocking_pids(pid), backend_type FROM pg_stat_activity WHERE pid = pg_backend_pid();
SELECT gid, owner, transaction, to_char(prepared, 'YYYY-MM-DD') FROM pg_prepared_xacts;
