package operators

import "testing"

func TestGroups(t *testing.T) {
	t.Parallel()
	p := newPair(t, 60_000)
	for _, keys := range []string{"few", "many", "sparse", "label", "colour, some_", "date_trunc('month', at), code", "ratio"} {
		p.expectAllSame(t, `
			SELECT `+keys+`, count(*), sum(amount), avg(amount), stddev(some_), var_pop(amount), min(colour), max(ratio), sum(span), bit_xor(id) FROM facts GROUP BY `+keys+`
			SELECT `+keys+`, count(DISTINCT skewed), sum(DISTINCT skewed), count(DISTINCT colour) FILTER (WHERE few = 1), avg(id), percentile_disc(0.3) WITHIN GROUP (ORDER BY amount DESC) FROM facts GROUP BY `+keys)
	}
	p.expectAllSame(t, `
		SELECT count(*), sum(n * n) FROM (SELECT count(*) AS n FROM facts GROUP BY span, few) AS q
		SELECT sum(amount / 7.0), avg(id / amount) FILTER (WHERE amount <> 0), min(amount / 3), max(round(amount, few) + few * 1000) FROM facts GROUP BY code
		SELECT count(DISTINCT many), count(DISTINCT sparse), count(DISTINCT label), count(DISTINCT amount) FILTER (WHERE id < 0) FROM facts
		SELECT colour, percentile_cont(0.5) WITHIN GROUP (ORDER BY ratio), percentile_cont(ARRAY[0, 0.95, NULL, 1]) WITHIN GROUP (ORDER BY ratio), mode() WITHIN GROUP (ORDER BY skewed), percentile_disc(0.9) WITHIN GROUP (ORDER BY label) FROM facts GROUP BY 1
		SELECT few, percentile_disc(ARRAY[0.999, 0, NULL, 0.5]) WITHIN GROUP (ORDER BY sparse DESC), percentile_cont(0.1) WITHIN GROUP (ORDER BY greatest(-id, -40000) / 3.0) FROM facts GROUP BY 1
		SELECT percentile_disc(0.7) WITHIN GROUP (ORDER BY id * 0.01), percentile_disc(0.7) WITHIN GROUP (ORDER BY round(id + 0.123, few)) FROM facts
		SELECT percentile_cont(0.25) WITHIN GROUP (ORDER BY sparse), mode() WITHIN GROUP (ORDER BY colour) FILTER (WHERE id < 0) FROM facts
		SELECT some_, string_agg(colour, code ORDER BY id DESC), array_agg(DISTINCT skewed), string_agg(colour::bytea, '\x00' ORDER BY id) FROM facts GROUP BY 1
		SELECT colour, few, code, grouping(colour, few), count(*), avg(amount), min(label), variance(many) FROM facts GROUP BY CUBE (colour, few), ROLLUP (code)
		SELECT many, few, sum(few), count(*) FILTER (WHERE many > 9), max(amount) FROM facts GROUP BY GROUPING SETS ((many), (few), (), (few))
		SELECT sparse, id / 2, colour, count(*), avg(amount / 3), max(label) FROM facts GROUP BY GROUPING SETS ((sparse), (id / 2, colour), ())
		SELECT colour, few, count(DISTINCT some_), sum(id) FROM facts GROUP BY ROLLUP (colour, few)
		SELECT colour, count(*), sum(id) FROM facts WHERE id < 0 GROUP BY ROLLUP (colour)
		SELECT b.label, b.colour, b.code, count(*), sum(a.amount) FROM facts a LEFT JOIN facts b ON b.id = a.some_ GROUP BY 1, 2, 3`)
}

func TestJSONAggregates(t *testing.T) {
	t.Parallel()
	newPair(t, 200).expectAllSame(t, `
		SELECT few, json_agg(colour ORDER BY id), jsonb_agg(amount ORDER BY id DESC), json_agg(DISTINCT skewed) FROM facts GROUP BY 1
		SELECT json_agg(f ORDER BY id), jsonb_agg(f ORDER BY id) FROM (SELECT id, colour, at FROM facts) AS f
		SELECT json_agg(CASE WHEN few > 0 THEN ARRAY[few, id] END ORDER BY id), jsonb_agg(id) FILTER (WHERE id < 0) FROM facts
		SELECT json_object_agg(id, colour ORDER BY id), jsonb_object_agg(code, json_build_object('a', id) ORDER BY id) FROM facts
		SELECT json_object_agg(colour, id ORDER BY id) FILTER (WHERE colour <> '') FROM facts
		SELECT json_object_agg(ARRAY[id], id) FROM facts -- fails
		SELECT jsonb_object_agg(colour, id) FROM facts -- fails
		SELECT json_agg(DISTINCT to_json(id)) FROM facts -- fails
		SELECT min(t), max(t) FROM (VALUES (timetz '10:00+02'), ('09:00+00'), ('12:00+05')) AS v (t)`)
}

func TestFloatStatistics(t *testing.T) {
	t.Parallel()
	p := newPair(t, 10)
	for _, values := range []string{
		"(1e15::float8 + 1, 2), (1e15 + 2, 4), (1e15 + 4, 8), (1e15 + 5, 10)",
		"(0.1::float8, 7.7), (56.7, 99.097), (-3.3, 0.09561), (42.42, 324.78), (1e-3, NULL)",
		"('Infinity'::float8, 1), (1, 2)", "(1::float8, 1), ('-Infinity', 2), (3, 5)", "('NaN'::float8, 1)", "(3::float8, 4)",
	} {
		p.expectSame(t, `SELECT var_pop(x), var_samp(x), stddev(x), covar_pop(y, x), corr(y, x), regr_slope(y, x),
			regr_avgx(y, x), regr_r2(y, x), regr_sxx(y, x) FROM (VALUES `+values+") AS v (x, y)")
	}
	p.expectSame(t, "SELECT var_pop(x) FROM (VALUES (1e200::float8), (-1e200)) AS v (x) -- fails")
}
