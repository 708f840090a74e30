-- Npgsql, and so Power BI. It knows an array by its receive function, and reads its schema collections from the standard's views.
SELECT ns.nspname, t.oid, t.typname, t.kind, t.typnotnull, t.element
FROM (
  SELECT own.*, e.oid AS element, e.typname AS element_name, CASE WHEN ep.proname = 'array_recv' THEN 'a' ELSE e.typtype END AS element_kind
  FROM (
    SELECT ty.oid, typnamespace, typname, typnotnull, relkind, CASE WHEN p.proname = 'array_recv' THEN 'a' ELSE ty.typtype END AS kind,
      CASE WHEN p.proname = 'array_recv' THEN typelem WHEN typtype = 'r' THEN rngsubtype WHEN typtype = 'd' THEN typbasetype
        WHEN typtype = 'm' THEN (SELECT rngtypid FROM pg_range WHERE rngmultitypid = ty.oid) END AS inner_oid
    FROM pg_type ty LEFT JOIN pg_class k ON k.oid = ty.typrelid LEFT JOIN pg_proc p ON p.oid = ty.typreceive
      LEFT JOIN pg_range ON pg_range.rngtypid = ty.oid
  ) own LEFT JOIN pg_type e ON e.oid = inner_oid LEFT JOIN pg_proc ep ON ep.oid = e.typreceive
) t JOIN pg_namespace ns ON ns.oid = typnamespace
WHERE (kind IN ('b', 'r', 'm', 'e', 'd') OR kind = 'c' AND relkind = 'c' OR kind = 'p' AND typname IN ('record', 'void')
    OR kind = 'a' AND (element_kind IN ('b', 'e') OR element_kind = 'p' AND element_name = 'record'))
  AND typname ~ '^_?(int[248]|text|numeric|timestamptz|jsonb|uuid|record|void|bool|float[48])$'
ORDER BY CASE WHEN kind IN ('b', 'e', 'p') THEN 0 WHEN kind = 'a' THEN 1 END;
-- Version 4 joins the function in.
SELECT a.typname, CASE WHEN pg_proc.proname = 'array_recv' THEN a.typelem ELSE 0 END AS elemoid
FROM pg_type a JOIN pg_proc ON pg_proc.oid = a.typreceive LEFT OUTER JOIN pg_type b ON b.oid = a.typelem WHERE a.oid IN (25, 1009, 1700);
SELECT t.oid, a.attname, a.atttypid FROM pg_type t JOIN pg_class k ON k.oid = t.typrelid JOIN pg_attribute a ON a.attrelid = t.typrelid
WHERE t.typtype = 'c' AND k.relkind = 'c' AND attnum > 0 AND NOT attisdropped ORDER BY t.oid, a.attnum;
SELECT pg_type.oid, enumlabel FROM pg_enum JOIN pg_type ON pg_type.oid = enumtypid ORDER BY oid, enumsortorder;
SELECT character_set_name FROM INFORMATION_SCHEMA.character_sets;
SELECT TABLE_SCHEMA, TABLE_NAME, TABLE_TYPE FROM INFORMATION_SCHEMA.tables WHERE TABLE_SCHEMA NOT IN ('information_schema', 'pg_catalog');
SELECT COLUMN_NAME, ORDINAL_POSITION, IS_NULLABLE, CASE WHEN data_type LIKE '%unsigned%' THEN DATA_TYPE || ' unsigned' ELSE DATA_TYPE END AS t
FROM INFORMATION_SCHEMA.columns WHERE TABLE_SCHEMA = 'public' AND TABLE_NAME = 'sale';
SELECT pk.TABLE_NAME, pk.COLUMN_NAME, fk.COLUMN_NAME, fk.ORDINAL_POSITION, fk.CONSTRAINT_SCHEMA || '_' || fk.CONSTRAINT_NAME AS name
FROM (SELECT DISTINCT constraint_schema, constraint_name, unique_constraint_schema, unique_constraint_name FROM INFORMATION_SCHEMA.REFERENTIAL_CONSTRAINTS) r
  JOIN INFORMATION_SCHEMA.KEY_COLUMN_USAGE fk ON (r.CONSTRAINT_SCHEMA, r.CONSTRAINT_NAME) = (fk.CONSTRAINT_SCHEMA, fk.CONSTRAINT_NAME)
  JOIN INFORMATION_SCHEMA.KEY_COLUMN_USAGE pk ON r.UNIQUE_CONSTRAINT_NAME = pk.CONSTRAINT_NAME AND pk.ORDINAL_POSITION = fk.ORDINAL_POSITION;
-- A reader's column schema.
SELECT attname, (pg_relation_is_updatable(k.oid::regclass, false) & 8) = 8 AND pg_column_is_updatable(k.oid::regclass, attnum, false) AS updatable,
  EXISTS (SELECT * FROM pg_index WHERE indrelid = k.oid AND indisprimary AND attnum = ANY (indkey)) AS is_key,
  EXISTS (SELECT * FROM pg_index WHERE indrelid = k.oid AND indisunique AND indnkeyatts = 1 AND attnum = pg_index.indkey[0]) AS is_unique,
  information_schema._pg_char_max_length(information_schema._pg_truetypid(a.*, t.*), information_schema._pg_truetypmod(a.*, t.*)) AS length
FROM pg_attribute a JOIN pg_class k ON k.oid = a.attrelid JOIN pg_type t ON t.oid = a.atttypid
WHERE k.relname = 'customer' AND attnum > 0 AND (pg_has_role(k.relowner, 'USAGE') OR has_column_privilege(k.oid, attnum, 'SELECT, INSERT, UPDATE, REFERENCES'));
SET SESSION AUTHORIZATION DEFAULT;
DISCARD SEQUENCES;
DISCARD TEMP;
