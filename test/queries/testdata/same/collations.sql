CREATE VIEW word AS SELECT i, w, w COLLATE "de-x-icu" AS de, w COLLATE "sv-x-icu" AS sv FROM unnest(ARRAY['zebra', 'Äpfel', 'apfel', 'Zoo', 'öl', 'Ofen', 'straße', 'apfel', NULL]) WITH ORDINALITY t(w, i)
SELECT w FROM word ORDER BY w COLLATE "de-x-icu" -- ordered
SELECT w COLLATE "sv-x-icu" FROM word ORDER BY 1 DESC -- ordered
SELECT de FROM word ORDER BY de COLLATE "C" -- ordered
SELECT DISTINCT sv FROM word ORDER BY sv -- ordered
SELECT DISTINCT ON (de) de, i FROM word ORDER BY de, i -- ordered
SELECT de || '!' AS x, count(*) FROM word GROUP BY ROLLUP (1) ORDER BY x, 2 -- ordered
SELECT de FROM word UNION SELECT 'Bär' ORDER BY 1 -- ordered
SELECT i FROM word ORDER BY CASE WHEN sv < 'x' THEN de END, i -- ordered
SELECT i FROM word ORDER BY ROW(de, i) -- ordered
SELECT * FROM (VALUES ('b' COLLATE "en-x-icu"), ('A'), ('a'), ('B')) v ORDER BY 1 -- ordered
WITH c AS MATERIALIZED (SELECT sv FROM word) SELECT a.sv FROM c a JOIN c b USING (sv) ORDER BY 1 LIMIT 6 -- ordered
SELECT x FROM word, unnest(ARRAY[de]) x ORDER BY x -- ordered
SELECT i, de < 'b', sv < 'b', w < 'b', de >= 'Z' COLLATE "C", de BETWEEN 'a' AND 'P', (de, i) < ('apfel', 5), de IN ('öl', 'Zoo') FROM word
SELECT a.i, b.i FROM word a JOIN word b ON a.de < b.w
SELECT min(de), max(de), min(sv), max(sv), max(w), max(w COLLATE "de-x-icu"), max(de::varchar), max(de) > 'Zz' FROM word
SELECT i, max(sv) OVER (ORDER BY i), rank() OVER (ORDER BY de), lag(de) OVER (ORDER BY i) < 'b', min(w) OVER (ORDER BY de) FROM word
SELECT string_agg(w, ',' ORDER BY sv), array_agg(DISTINCT de ORDER BY de DESC), mode() WITHIN GROUP (ORDER BY de), percentile_disc(0.9) WITHIN GROUP (ORDER BY sv), rank('p') WITHIN GROUP (ORDER BY de) FROM word
SELECT greatest(de, 'P'), least(sv, 'P', NULL), upper(de), upper(w), lower(sv), initcap(de), de ILIKE 'ä%', w ILIKE 'ä%' FROM word
SELECT upper('i' COLLATE "tr-x-icu"), lower('I' COLLATE "tr-x-icu")
SELECT i FROM word WHERE w < (SELECT min(sv) FROM word WHERE i > 3)
SELECT code = 'a ' COLLATE "C", name COLLATE "C" < 'b' FROM emp
SELECT w FROM word WHERE w < $1 COLLATE "de-x-icu"
SELECT de < sv FROM word
SELECT length(de || sv), (de || sv) COLLATE "C" < 'b' FROM word
SELECT w COLLATE "de-x-icu" < w COLLATE "sv-x-icu" FROM word -- code
SELECT i COLLATE "de-x-icu" FROM word
SELECT w COLLATE "xx-nowhere" FROM word
DROP VIEW word
