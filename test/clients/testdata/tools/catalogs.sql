-- Each relation, with its columns in order. Text stands in for the types that the server lacks.
SELECT n.nspname, c.relname, c.relkind, c.relisshared, CASE WHEN c.oid < 10000 THEN c.oid END AS oid,
  string_agg(a.attname || ' ' || a.attnotnull || ' ' || CASE
    WHEN b.typname IN ('inet', 'pg_lsn', 'tid', 'anyarray', 'pg_ndistinct', 'pg_dependencies', 'pg_mcv_list') THEN 'text'
    WHEN b.typname = '_pg_statistic' THEN '_text' ELSE b.typname::text END, ', ' ORDER BY a.attnum) AS columns
FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace JOIN pg_attribute a ON a.attrelid = c.oid
  JOIN pg_type t ON t.oid = a.atttypid JOIN pg_type b ON b.oid = coalesce(nullif(t.typbasetype, 0), t.oid)
WHERE n.nspname IN ('pg_catalog', 'information_schema') AND c.relkind IN ('r', 'v') AND c.relname NOT LIKE 'oagsrv%'
GROUP BY 1, 2, 3, 4, 5;
SELECT oid, typname, typlen, typbyval, typtype, typcategory, typispreferred, typdelim, typelem, typarray, typinput, typoutput,
  typreceive, typsend, typinput::oid, typsend::oid, typalign, typstorage, typcollation, typtypmod, format_type(oid, NULL)
FROM pg_type WHERE ltrim(typname, '_') = ANY (string_to_array('bool bytea char name int2 int4 int8 text oid xid json jsonb float4 '
  'float8 bpchar varchar date time timetz timestamp timestamptz interval numeric uuid regclass aclitem int2vector pg_node_tree '
  'void trigger any anyarray anyelement internal record unknown', ' '));
SELECT count(*) FROM pg_type t WHERE NOT EXISTS (SELECT FROM pg_proc p WHERE p.oid = t.typinput AND p.prorettype <> 0);
SELECT proname, prokind, provolatile, proisstrict, pg_get_function_result(oid) FROM pg_proc
WHERE oid IN ('sum(int4)'::regprocedure, 'now()'::regprocedure, 'md5(text)'::regprocedure, 'int4recv'::regproc, 'random'::regproc,
  'row_number'::regproc);
SELECT castcontext, castsource::regtype, casttarget::regtype FROM pg_cast
WHERE castsource IN (23, 701, 1082, 1700) AND casttarget IN (20, 21, 700, 1114, 25);
SELECT oprname, oprkind, oprresult::regtype FROM pg_operator WHERE oprleft = 23 AND oprright = 23 AND oprname IN ('+', '%');

SELECT c.oid::regclass, relkind, relnatts, relchecks, relhasindex, relhasrules, relhastriggers, relpersistence, relispopulated,
  relreplident, amname, relacl, reloptions, pg_get_userbyid(relowner), obj_description(c.oid, 'pg_class'), pg_table_is_visible(c.oid)
FROM pg_class c LEFT JOIN pg_am a ON a.oid = relam WHERE relnamespace IN (2200, 'marts'::regnamespace);
SELECT attrelid::regclass, attname, attnum, attisdropped, attnotnull, atthasdef, attidentity, attndims, collname,
  format_type(atttypid, atttypmod), pg_get_expr(adbin, adrelid), pg_get_expr(adbin, adrelid, true), col_description(attrelid, attnum)
FROM pg_attribute LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum) LEFT JOIN pg_collation l ON l.oid = attcollation
WHERE attnum > 0 AND attrelid IN ('customer'::regclass, 'sale'::regclass, 'marts.ticket'::regclass, 'big_spend'::regclass);
SELECT conname, contype, conkey, confkey, confupdtype, conindid::regclass, pg_get_constraintdef(oid), pg_get_constraintdef(oid, true)
FROM pg_constraint WHERE connamespace = 2200;
SELECT * FROM pg_indexes WHERE schemaname = 'public';
SELECT * FROM pg_tables WHERE schemaname = 'public' AND NOT hastriggers AND tablename NOT IN ('customer', 'sale');
SELECT * FROM pg_sequences;
SELECT schemaname, matviewname, matviewowner, hasindexes, ispopulated FROM pg_matviews;
SELECT nspname, nspacl, obj_description(oid, 'pg_namespace') FROM pg_namespace WHERE nspname IN ('public', 'marts');
SELECT pg_describe_object(classid, objid, objsubid), pg_describe_object(refclassid, refobjid, refobjsubid) AS used, deptype FROM pg_depend
WHERE refclassid = 'pg_class'::regclass AND classid <> 'pg_type'::regclass
  AND refobjid IN (SELECT oid FROM pg_class WHERE relnamespace IN (2200, 'marts'::regnamespace))
  AND objid NOT IN (SELECT oid FROM pg_class WHERE relkind = 't') AND NOT (classid = 'pg_constraint'::regclass AND deptype = 'n');
SELECT pg_get_serial_sequence('customer', 'id'), pg_get_serial_sequence('public.sale', 'id'), pg_get_serial_sequence('sale', 'at');
SELECT grantee = 0 AS everyone, privilege_type, is_grantable FROM pg_class, aclexplode(relacl) WHERE relname = 'spend';
SELECT acldefault('r', oid), acldefault('f', oid), acldefault('n', oid) FROM pg_roles WHERE rolname = current_user;
SELECT name, setting, unit, vartype, enumvals FROM pg_settings WHERE name IN ('statement_timeout', 'enable_sort', 'DateStyle');
SELECT * FROM pg_timezone_names WHERE name IN ('UTC', 'Asia/Kolkata');
SELECT * FROM pg_timezone_abbrevs WHERE abbrev IN ('CEST', 'EST');
SELECT pg_encoding_to_char(24), pg_char_to_encoding('latin1'), pg_char_to_encoding('none'), 'de-x-icu' IN (SELECT collname FROM pg_collation);
SELECT relname, schemaname FROM pg_stat_user_tables;
SELECT relname, indexrelname FROM pg_statio_user_indexes;

SELECT * FROM information_schema.tables WHERE table_schema = 'public' AND table_type = 'BASE TABLE';
SELECT * FROM information_schema.columns WHERE table_name IN ('customer', 'sale');
SELECT * FROM information_schema.element_types WHERE object_schema = 'public';
SELECT * FROM information_schema.sequences;
SELECT * FROM information_schema.view_table_usage WHERE view_schema IN ('public', 'marts');
SELECT * FROM information_schema.view_column_usage WHERE view_schema IN ('public', 'marts');
SELECT * FROM information_schema.table_privileges WHERE table_schema = 'marts';
SELECT * FROM information_schema.role_table_grants WHERE table_name = 'customer';
SELECT * FROM information_schema.column_privileges WHERE table_schema = 'marts';
SELECT * FROM information_schema.key_column_usage WHERE table_schema = 'public';
SELECT * FROM information_schema.referential_constraints;
SELECT * FROM information_schema.constraint_column_usage WHERE table_schema = 'public';
SELECT * FROM information_schema.constraint_table_usage WHERE table_schema = 'public';
SELECT check_clause FROM information_schema.check_constraints WHERE constraint_schema = 'public';
SELECT table_name, constraint_type, nulls_distinct FROM information_schema.table_constraints WHERE table_schema = 'public';
SELECT * FROM information_schema.routines WHERE routine_schema = 'public';
SELECT * FROM information_schema.triggers;

CREATE TABLE checked (a int8 DEFAULT -3000000000 CHECK (a / -3000000000 <> 1 + 2 * a), b varchar(9) CHECK (NOT b LIKE 'x%'),
  c date DEFAULT '2024-01-01' CHECK (c > '2000-01-01' AND c NOT IN ('2001-01-01', '2002-02-02')));
SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conname IN ('checked_b_check', 'checked_c_check');
SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE adrelid = 'checked'::regclass;
DROP TABLE checked;

SET search_path = marts;
SELECT 'marts.spend'::regclass, 'public.sale'::regclass, current_schemas(true), to_regclass('sale'), pg_get_constraintdef(oid)
FROM pg_constraint WHERE contype = 'f';
RESET search_path;
CREATE TEMP TABLE sale (n int);
SELECT 'sale'::regclass, 'public.sale'::regclass, relpersistence, relnamespace = pg_my_temp_schema(), pg_is_other_temp_schema(relnamespace),
  (SELECT table_type FROM information_schema.tables WHERE table_name = 'sale' AND table_schema <> 'public')
FROM pg_class WHERE oid = 'sale'::regclass;
DROP TABLE sale;
