package differential

import "strings"

// A rule is SQL with holes. «kind» is an expression of that kind, «T» one kind chosen for the whole rule (its own,
// if it is generic), «number» an int, numeric or float, and «a¦b¦c» one of those words. With a ! the
// expression is a column or constant, for where the order of evaluation, and so the error, is not defined.
type grammar map[kind][]string

func rules(text string) []string {
	return strings.Split(strings.TrimSpace(strings.ReplaceAll(text, "\t", "")), "\n")
}

const generic kind = "generic"

var kinds = []kind{"small", "int", "numeric", "float", "bool", "text", "date", "time", "timestamp", "interval", "uuid"}

// total holds the rules that cannot fail on our data. Whole queries use only these, since whether a row reaches an
// expression depends on the plan.
var total = grammar{
	generic: rules(`
		CASE WHEN «bool» THEN «T» ELSE «T» END
		CASE WHEN «bool» THEN «T» WHEN «bool» THEN «T» END
		CASE «small» WHEN 1 THEN «T» WHEN «small» THEN «T» ELSE «T» END
		coalesce(«T», «T»)`),
	"small": rules(`
		(«small» «+¦-» «small»)
		(«small» «%¦/» «2¦3»)
		length(«text»)
		nullif(«small», «small»)
		«greatest¦least»(«small», «small»)
		(«bool»)::int`),
	"int": rules(`
		«small»
		(«int» «%¦/» «2¦7¦1000»)
		«greatest¦least»(«int», «int»)`),
	"numeric": rules(`
		(«numeric» «+¦-¦*» «numeric»)
		(«numeric» «+¦*» «int»)
		«round¦trunc»(«numeric», «0¦1¦3»)
		«abs¦floor¦ceil»(«numeric»)
		(«int»)::numeric`),
	"float": rules(`
		(«int»)::float8
		«abs¦floor¦sign»(«float»)`),
	"bool": rules(`
		(«T» «=¦<>¦<¦<=¦>¦>=» «T»)
		(«T» «=¦<» «T»)
		(«small» «=¦<¦>=» «small»)
		(«int» «=¦<¦>=» «numeric»)
		(«T» IS «NULL¦NOT NULL»)
		(«T» IS «DISTINCT¦NOT DISTINCT» FROM «T»)
		(«T» «BETWEEN¦NOT BETWEEN» «T» AND «T»)
		(«T» «IN¦NOT IN» («T», «T», «T»))
		(«int» «IN¦NOT IN» (1, 2, «7¦NULL¦2147483647»))
		(«text» «IN¦NOT IN» ('a', 'abc', «''¦NULL»))
		(«bool» «AND¦OR» «bool»)
		(«bool» OR «bool» AND «bool»)
		(NOT «bool»)
		(«bool» IS «TRUE¦NOT TRUE¦FALSE¦NOT FALSE¦UNKNOWN»)
		(«text» «LIKE¦NOT LIKE¦ILIKE» '«a%¦%c¦%l%o%¦_¦a\_c¦%¦__%ú¦%b_»')`),
	"text": rules(`
		«lower¦upper¦btrim»(«text»)
		(«text» || «text»)
		left(«text», «small»)
		(«int»)::text`),
	"date":      rules(`(«timestamp»)::date`),
	"timestamp": rules(`date_trunc('«hour¦day¦month»', «timestamp»)`),
	"interval":  rules(`(«interval» + «interval»)`),
}

// partial holds the other rules.
var partial = grammar{
	generic: rules(`
		nullif(«T», «T»)
		«greatest¦least»(«T», «T», «T»)
		(ARRAY[«T», «T»])[«small!»]`),
	"small": rules(`
		«octet_length¦char_length¦bit_length¦ascii»(«text»)
		position(«text» IN «text»)
		«scale¦min_scale»(«numeric»)
		width_bucket(«numeric», «numeric», «numeric», «small»)
		width_bucket(«float», «int», «int», «small»)
		regexp_count(«text», «regexp», «small»)
		regexp_instr(«text», «regexp», «small», «1¦2», «0¦1»)
		«array_length¦array_lower¦array_upper»(«array», «1¦1¦2»)
		cardinality(«array»)
		array_position(«array», «text»)
		jsonb_array_length(«json»)
		num_nulls(«T», «int»)`),
	"int": rules(`
		(«int» «+¦-¦*¦/¦%» «int»)
		(«int» «+¦-¦*¦/¦%» «int»)
		(«int» «&¦|¦#» «int»)
		(«int» «<<¦>>» «small»)
		(«-¦+¦@¦~» «int»)
		«mod¦gcd¦lcm»(«int», «int»)
		(«number»)::«int2¦int4¦int8»
		(«text»)::«int2¦int4¦int8»
		(«date» - «date»)`),
	"numeric": rules(`
		(«numeric» «+¦-¦*¦/¦%» «numeric»)
		(«int» «-¦/¦%» «numeric»)
		(- «numeric»)
		«round¦trunc»(«numeric», «small»)
		«round¦trunc¦sign¦sqrt¦ln¦log¦trim_scale»(«numeric»)
		exp(«numeric» % 50)
		«div¦mod¦log»(«numeric», «numeric»)
		power(«numeric», «small»)
		power(«numeric», «numeric» % 9)
		(«number»)::numeric«¦(5,2)¦(20,10)¦(3)¦(4,-2)¦(40,20)»
		(«text»)::numeric
		(«json»)::numeric
		(«json» ->> «step»)::numeric
		extract(«year¦quarter¦month¦week¦day¦dow¦isodow¦doy¦isoyear¦decade¦century¦epoch¦hour» FROM «date»)
		extract(«year¦month¦week¦day¦dow¦hour¦minute¦second¦milliseconds¦microseconds¦epoch¦timezone» FROM «timestamp»)
		extract(«year¦month¦day¦hour¦minute¦second¦epoch» FROM «interval»)
		extract(«hour¦minute¦second¦epoch» FROM «time»)`),
	"float": rules(`
		(«float» «+¦-¦*¦/¦^» «number»)
		(«float» «+¦-¦*¦/» «float»)
		(- «float»)
		«sqrt¦cbrt¦exp¦ln¦log¦round¦trunc¦ceil¦degrees¦radians»(«float»)
		«sin¦cos¦tan¦cot¦asin¦acos¦atan¦sinh¦cosh¦tanh¦asinh¦acosh¦atanh»(«float»)
		«sqrt¦round¦floor¦ln»(«int»)
		«power¦atan2»(«int», «small»)
		(«number»)::«float4¦float8»
		(«text»)::float8
		date_part('«year¦day¦hour¦second¦epoch»', «timestamp»)`),
	"bool": rules(`
		(«number» «=¦<>¦<¦>=» «number»)
		(«date» «=¦<¦>=» «timestamp»)
		(«T» «=¦<>¦<¦>=» «ANY¦ALL» (ARRAY[«T», «T»]))
		(«text» «=¦<>¦<¦LIKE» «ANY¦ALL» («array»))
		(«number» «=¦<>¦<¦>=» «ANY¦ALL» ('«{}¦{1,2,3}¦{0,NULL}¦{NULL}»'))
		((«T!», «int!») «=¦<>¦<¦>=» («T!», «int!»))
		(«T» BETWEEN SYMMETRIC «T» AND «T»)
		(«text» «LIKE¦ILIKE¦NOT ILIKE» «text»)
		(«text» LIKE '«a#_c¦100#%¦a\b»' ESCAPE '«#¦»')
		(«text» «~¦~*¦!~¦!~*» «regexp»)
		(«text» ~ '«(¦a**¦[a¦a{2,1}¦\q»')
		(«text» SIMILAR TO '«a%¦(a|A)b_¦[a-c]+¦%.%¦_{2}»')
		starts_with(«text», «text»)
		(«json» «=¦<¦@>¦<@» «json»)
		(«json» ? «text»)
		(«json» «?|¦?&» «array»)
		(«array» «=¦<¦@>¦<@¦&&» «array»)
		isfinite(«timestamp»)
		((«timestamp», «timestamp») OVERLAPS («timestamp», «timestamp»))
		(«text»)::boolean`),
	"text": rules(`
		(«T»)::«text¦varchar(3)¦char(4)¦name»
		(«text» || «T»)
		concat(«T», «number», «bool»)
		concat_ws(«text», «T», «text»)
		format('«%s-%s¦%L %I¦%2$s %1$5s¦%-6s|%%¦%s %s %s»', «T», «text»)
		«initcap¦reverse¦md5¦ltrim¦rtrim¦quote_ident¦quote_literal¦quote_nullable»(«text»)
		substring(«text» FROM «small» FOR «small»)
		«substr¦right¦repeat¦lpad¦rpad»(«text», «small»)
		«lpad¦rpad»(«text», «small», «text»)
		trim(«BOTH¦LEADING¦TRAILING» «text» FROM «text»)
		«replace¦translate»(«text», «text», «text»)
		overlay(«text» PLACING «text» FROM «small»)
		split_part(«text», '«,¦b¦ ¦»', «small»)
		substring(«text» FROM «regexp»)
		substring(«text» SIMILAR '«%#"b_#"%¦#"_#"%¦a%»' ESCAPE '#')
		regexp_replace(«text», «regexp», '«X¦[\&]¦\1\1¦»', '«g¦i¦gi¦gn¦»')
		regexp_substr(«text», «regexp», «small»)
		array_to_string(«array», «text»«¦, '*'»)
		(«array»)::text
		(«json»)::text
		(«json» ->> «step»)
		(«json» #>> «path»)
		«jsonb_typeof¦jsonb_pretty»(«json»)
		ROW(«T», «text»)::text
		chr(«small» * 40)
		to_hex(«int»)
		encode(convert_to(«text», 'UTF8'), '«hex¦base64¦escape»')
		pg_size_pretty((«int»)::int8)
		pg_typeof(«T!»)::text
		to_char(«timestamp», '«YYYY-MM-DD HH24:MI:SS.US¦Dy, DD Mon YY¦FMMonth FMDDth IYYY IW Q¦HH12 AM TZ OF»')
		to_char(«numeric», '«999.99¦FM9,990.00¦S0000¦9999999999D9MI»')`),
	"array": rules(`
		ARRAY[(«text»)::text, «text»]
		string_to_array(«text», «','¦''¦NULL¦'b'»«¦, ''»)
		«regexp_match¦regexp_split_to_array»(«text», «regexp»)
		(«array» || «array»)
		«array_append¦array_remove»(«array», «text»)
		(«array»)[«small!»:«small!»]`),
	"json": rules(`
		(«json» «->¦-» «step»)
		(«json» «#>¦#-» «path»)
		(«json»)[«step»]
		(«json» || «json»)
		to_jsonb((«T»)::text)
		to_jsonb(«number»)
		jsonb_build_array(«T», «json»)
		jsonb_build_object('a', «T», 'b', «json»)
		jsonb_set(«json», «path», «json»)
		jsonb_strip_nulls(«json»)`),
	"date": rules(`
		(«date» «+¦-» «small»)
		(«text!»)::date
		make_date(2020, «small», «small» * 6)
		to_date(coalesce(to_char(«date», 'YYYY DDD'), '2020 60'), 'YYYY DDD')`),
	"time": rules(`
		(«time» «+¦-» «interval»)
		(«timestamp»)::time«¦(0)»`),
	"timestamp": rules(`
		(«timestamp» «+¦-» «interval»)
		(«date» «+¦-» «interval»)
		(«date» + «time»)
		(«date»)::«timestamp¦timestamptz»
		(«timestamp»)::«timestamp¦timestamptz¦timestamp(0)»
		(«timestamp» AT TIME ZONE '«UTC¦America/New_York¦Europe/London¦Asia/Kolkata¦PST»')
		date_trunc('«second¦minute¦week¦quarter¦year¦decade¦century»', «timestamp»)
		date_trunc('month', «date»)
		date_bin('«15 minutes¦1 day¦7 hours»', «timestamp», '2001-01-01')
		to_timestamp(«number»)`),
	"interval": rules(`
		(«timestamp» - «timestamp»)
		(«time» - «time»)
		(«interval» - «interval»)
		(- «interval»)
		(«interval» «*¦/» «number»)
		age(least(greatest(«timestamp», '0001-01-01'), '9999-12-31'), least(greatest(«timestamp», '0001-01-01'), '9999-12-31'))
		«justify_days¦justify_hours¦justify_interval»(«interval»)
		date_trunc('«hour¦day¦year»', «interval»)`),
}

// literals are written as they stand, beside the columns' values.
var literals = map[kind][]string{
	"small":   list("0|1|2|3|(-1)"),
	"int":     list("0|1|2|10|2147483647|2147483648|(-2147483648)"),
	"numeric": list("0.0|1.0|0.05|2.50|100.00|1e3|(-0.5)"),
	"text":    list("'a'::text|''::text|'abc'::varchar"),
	"array":   list("'{}'::text[]|'{a,NULL,abc}'::text[]|NULL::text[]"),
	"json": list(`'{"a": 1.50, "b": {"a": [1, null], "c": "x"}}'::jsonb|'[1, "a", [2], {"a": null}]'::jsonb|` +
		`'{}'::jsonb|'"a"'::jsonb|'1.5'::jsonb|'null'::jsonb|NULL::jsonb`),
	"step":   list("'a'::text|'b'::text|0|2|(-1)"),
	"path":   list("'{a}'::text[]|'{b,a,0}'::text[]|'{-1,a}'::text[]|'{}'::text[]"),
	"regexp": rules("'a'\n'^a'\n'b*'\n'[a-c]+$'\n'(a)(x)?'\n'a|ab|abc'\n'\\d+'\n'\\s*'\n'^.'\n'l.*?o'\n'\\y\\w'\n'[[:upper:]]'\n'[^,]{2}'"),
}
