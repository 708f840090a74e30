-- Rows of the system catalogs, leaving out what names the server, its user or an OID.
SELECT relname::text, relkind, relnatts, relhasindex FROM pg_class WHERE relnamespace = 'public'::regnamespace
SELECT attrelid::regclass, attname, attnum, format_type(atttypid, atttypmod), atttypmod, attlen, attnotnull, atthasdef FROM pg_attribute WHERE attnum > 0 AND attrelid IN ('emp'::regclass, 'dept'::regclass, 'staff'::regclass)
SELECT conname, contype, conkey, confkey, confrelid::regclass, conindid::regclass, pg_get_constraintdef(oid) FROM pg_constraint WHERE connamespace = 2200
SELECT indexrelid::regclass, indkey, indkey[0], indisprimary, pg_get_indexdef(indexrelid, 1, true) FROM pg_index WHERE indrelid IN ('emp'::regclass, 'dept'::regclass)
SELECT oid, typname, typlen, typtype, typcategory, typispreferred, typelem, typarray, typinput = 'array_in'::regproc FROM pg_type WHERE typname IN ('int4', '_int4', 'text', 'numeric', 'uuid', '_text', 'timestamptz', 'bool', 'void')
SELECT table_name, table_type FROM information_schema.tables WHERE table_schema = 'public'
SELECT table_name, column_name, ordinal_position, is_nullable::text, data_type::text, character_maximum_length, character_octet_length, numeric_precision, numeric_precision_radix, numeric_scale, datetime_precision, udt_name FROM information_schema.columns WHERE table_schema = 'public'
SELECT constraint_name, table_name, column_name, ordinal_position, position_in_unique_constraint FROM information_schema.key_column_usage WHERE table_schema = 'public'
SELECT constraint_name, unique_constraint_name, delete_rule FROM information_schema.referential_constraints
SELECT constraint_name, table_name, column_name FROM information_schema.constraint_column_usage WHERE table_schema = 'public'
SELECT obj_description('dept'::regclass, 'pg_class'), col_description('dept'::regclass, 2), col_description('dept'::regclass, 1), obj_description(1)
SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE adrelid = 'dept'::regclass
SELECT 'int'::regtype, 'varchar(3)[]'::regtype, 1184::regtype, 'PUBLIC."emp"'::regclass, 'pg_class'::regclass::oid, 'information_schema.tables'::regclass, 0::regclass, 'emp'::text::regclass::text
SELECT to_regclass('nope'), to_regclass('emp'), to_regtype('nope'), to_regnamespace('public'), pg_table_is_visible('emp'::regclass), pg_table_is_visible(1)
SELECT format_type(1042, -1), format_type(1042, NULL), format_type(1700, 655366), format_type(1015, 7), format_type(1186, 470286338), format_type(1083, 2), format_type(NULL, 1), format_type(1, 1)
SELECT has_table_privilege('emp', 'select'), has_table_privilege(current_user, 'emp'::regclass, 'INSERT, DELETE'), has_schema_privilege('public', 'usage'), has_column_privilege('emp', 'id', 'select'), has_table_privilege(1, 'select')
SELECT word, catcode FROM pg_get_keywords() WHERE word IN ('select', 'between', 'left', 'abort', 'null')
SELECT json_build_object('a', 1, 'b', 'x"<', 'c', NULL, 'd', true, 4, 1.50)
SELECT c.tableoid::regclass FROM pg_class c WHERE relname = 'emp'
SELECT * FROM pg_enum
SELECT 'nope'::regclass -- code
SELECT 'nope'::regtype -- code
SELECT has_table_privilege('emp', 'nope')
