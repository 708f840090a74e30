-- DataGrip, which finds what has changed by the age of each row's xmin.
SELECT current_database() AS a, current_schemas(false) AS b;
SELECT round(extract(epoch FROM pg_postmaster_start_time() AT TIME ZONE 'UTC')) > 0;
SELECT L.transactionid::varchar::bigint FROM pg_catalog.pg_locks L WHERE L.transactionid IS NOT NULL AND false ORDER BY pg_catalog.age(L.transactionid) DESC LIMIT 1;
SELECT CASE WHEN pg_catalog.pg_is_in_recovery() THEN NULL ELSE (pg_catalog.txid_current() % 4294967296)::varchar::bigint END >= 0;
SELECT name, is_dst FROM (SELECT name, is_dst FROM pg_catalog.pg_timezone_names UNION DISTINCT SELECT abbrev, is_dst FROM pg_catalog.pg_timezone_abbrevs) z
WHERE name IN ('UTC', 'PDT', 'Asia/Tokyo');
SELECT nspname, N.xmin::varchar::bigint > 0 AS stated, D.description FROM pg_catalog.pg_namespace N LEFT JOIN pg_catalog.pg_description D ON N.oid = D.objoid
WHERE nspname !~ '^(pg_|info)' ORDER BY CASE WHEN nspname = pg_catalog.current_schema() THEN -1::bigint ELSE N.oid::bigint END;
SELECT spcname, pg_catalog.pg_tablespace_location(T.oid), T.spcoptions FROM pg_catalog.pg_tablespace T WHERE spcname = 'pg_default';
SELECT relname, pg_catalog.translate(relkind, 'rmvpfS', 'rmvrfS') AS kind, relpersistence,
  (SELECT pg_catalog.array_agg(inhparent::bigint ORDER BY inhseqno)::varchar FROM pg_catalog.pg_inherits WHERE T.oid = inhrelid) AS ancestors
FROM pg_catalog.pg_class T WHERE relnamespace IN (2200, NULL) AND relkind IN ('r', 'm', 'v', 'p', 'f', 'S')
  AND pg_catalog.age(T.xmin) <= coalesce(nullif(greatest(pg_catalog.age('3'::varchar::xid), -1), -1), 2147483647);
SELECT relname, relacl FROM pg_catalog.pg_class WHERE relnamespace = 'marts'::regnamespace
UNION ALL SELECT proname, proacl FROM pg_catalog.pg_proc WHERE pronamespace = 2200;
WITH used AS (SELECT DISTINCT unnest(proargtypes) AS id FROM pg_catalog.pg_proc WHERE pronamespace = 2200
  UNION SELECT oprleft FROM pg_catalog.pg_operator WHERE oprnamespace = 2200
  UNION SELECT aggtranstype::oid FROM pg_catalog.pg_aggregate A JOIN pg_catalog.pg_proc P ON A.aggfnoid = P.oid WHERE pronamespace = 2200)
SELECT pg_catalog.format_type(id, NULL) FROM used WHERE id <> 0;
SELECT proargtypes::int[], proallargtypes::int[], pg_catalog.pg_get_expr(proargdefaults, 0), lang
FROM (SELECT *, prolang AS lang_oid FROM pg_catalog.pg_proc WHERE pronamespace = 2200) r NATURAL JOIN (SELECT oid AS lang_oid, lanname AS lang FROM pg_catalog.pg_language) l;
SELECT oprcode::oid, oprrest::varchar, oprcom::regoper::varchar FROM pg_catalog.pg_operator WHERE oprnamespace = 2200;
SELECT x.indexrelid::regclass, k AS position, k <= indnkeyatts AS in_key, x.indkey[k - 1], x.indoption[k - 1], opcname, can_order
FROM pg_catalog.pg_index x JOIN pg_catalog.pg_class c ON c.oid = x.indexrelid CROSS JOIN unnest(x.indkey) WITH ORDINALITY u (u, k)
  LEFT JOIN pg_catalog.pg_opclass o ON o.oid = x.indclass[k - 1] CROSS JOIN pg_catalog.pg_indexam_has_property(c.relam, 'can_order') can_order
WHERE c.relnamespace = 2200;
SELECT DISTINCT indexrelid::regclass, opcmethod FROM pg_catalog.pg_index LEFT JOIN pg_catalog.pg_opclass ON pg_opclass.oid = ANY (indclass) WHERE indrelid = 'sale'::regclass;
SELECT conname, conkey, confdeltype, connoinherit, pg_catalog.pg_get_expr(conbin, conrelid), conexclop::int[], ARRAY(SELECT unnest::regoper::varchar FROM unnest(conexclop))
FROM pg_catalog.pg_constraint WHERE conrelid != 0 AND connamespace = 2200;
SELECT D.objoid::regclass, pg_catalog.array_agg(D.objsubid ORDER BY D.objsubid) FROM pg_catalog.pg_description D JOIN pg_catalog.pg_class C ON D.objoid = C.oid
WHERE C.relnamespace = 2200 AND D.classoid = 'pg_catalog.pg_class'::regclass GROUP BY D.objoid;
SELECT objid::regclass, refobjid::regclass, refobjsubid FROM pg_depend D JOIN pg_class S ON D.objid = S.oid AND D.classid = 'pg_class'::regclass::oid
WHERE S.relkind = 'S' AND D.refobjsubid <> 0 AND (D.deptype = 'a' OR D.deptype = 'i');
SELECT E.extname, ARRAY(SELECT unnest FROM unnest(V.versions) WHERE unnest > E.extversion) AS updates FROM pg_catalog.pg_extension E
  LEFT JOIN (SELECT name, array_agg(version) AS versions FROM pg_available_extension_versions() GROUP BY name) V ON E.extname = V.name WHERE E.extname = 'none';
SELECT encode(tgargs, 'escape'), tgattr, tgconstraint != 0, pg_catalog.pg_get_triggerdef(oid, true) FROM pg_catalog.pg_trigger WHERE NOT tgisinternal;
