-- JSON: subscripts, sets and whole rows
SELECT d['a'], d['a']['b'][1], d['a']['b'][-1], d['x']['y'], d[NULL], d[0] FROM (VALUES ('{"a": {"b": [1, 2, 3]}}'::jsonb), ('[7]')) v(d)
SELECT ('{"ann": 1, "cy": [2]}'::jsonb)[name], ('[5, 6]'::jsonb)[dept] FROM emp
SELECT ('[1]'::jsonb)[1:2]
SELECT ('[1]'::jsonb)[1.5]
SELECT ('[1]'::json)[0]
SELECT * FROM jsonb_each('{"a": 1, "b": null}')
SELECT e, e.value FROM jsonb_array_elements('[1, "x"]') e
SELECT k FROM jsonb_object_keys('{"a": 1, "b": 2}') k
SELECT (jsonb_each_text('{"a": 1}')).*, to_json(json_each('{"a": 1}'))
SELECT id, x FROM dept, jsonb_array_elements_text(jsonb_build_array(id, name)) WITH ORDINALITY t(x, n) WHERE n = id
SELECT row_to_json(d), to_jsonb(d.*), row_to_json(ROW(id, name)), (d).name, d IS NULL FROM dept d
SELECT row_to_json(s) FROM (SELECT id AS "a b", d FROM dept d) s
SELECT e.id, to_json(d) FROM emp e LEFT JOIN dept d ON d.id = e.dept
SELECT jsonb_extract_path('{"a": {"b": 1}}', VARIADIC ARRAY['a', 'b']), concat(VARIADIC ARRAY[1, 2])
SELECT lower(VARIADIC ARRAY['a'])
SELECT '12:00:00.678+02'::timetz(1), pg_typeof(CURRENT_TIME), pg_typeof(CURRENT_TIME(2))
SELECT 'abc'::name::information_schema.sql_identifier::text, (n)[0], n[2], n[3], n[-1], n[64] FROM (SELECT 'abc'::name) s(n)
SELECT (SELECT 1 INTO x)
