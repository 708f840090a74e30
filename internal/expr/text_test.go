package expr_test

import (
	"maps"
	"math/rand/v2"
	"strings"
	"testing"

	"oagsrv/internal/vector"
	"oagsrv/test/testkit"
)

func init() {
	maps.Copy(arguments, map[string]argument{
		"text":      choices(vector.Text, `|a|select|_a1|1a|Hello, wide WORLD of 2nd-hand Zoos@[{|añb€c😀|a\b"c"|a, b,,c|NULL`),
		"name":      choices(vector.Text, `a|A.b| "A ""b""" . c$1 |a.|"a|""|a b|é.1|a()|`),
		"format":    choices(vector.Text, `%s and %s|%I.%L|%2$s %1$s %s|100%%|[%8s] [%-5s]|[%1$*2$s]|[%1$-*2$L]|%|%x|%0$s|%3$s|plain||NULL`),
		"bytes":     choices(vector.Bytea, `\x|abc|\xe9|\xc3a9|\x00`),
		"encoding":  choices(vector.Name, "UTF8|latin1|WIN1252"),
		"separator": choices(vector.Text, ",|, ||a|NULL"),
		"pattern":   choices(vector.Text, `[a-z]+|o+|\y|^|(\w)(\d)?|, *|x*`),
		"count":     choices(vector.Int4, "0|1|2|3|7|-1|-12|NULL"),
		"ints":      choices(vector.Int4.Info().Array, "{}|{1}|{1,2,3}|{3,NULL,1,3}|{7,7}|NULL"),
		"numerics":  choices(vector.Numeric.Info().Array, "{}|{1.0}|{1,0.50}|{1e30,NULL,12}|{0.5,1}"),
	})
}

func TestTextAndArraysAgainstPostgres(t *testing.T) {
	o := &oracle{T: t, conn: testkit.Connect(t, testkit.Postgres(t))}
	o.compareCalls(rand.New(rand.NewPCG(11, 12)), strings.Split(`lower text;upper text;initcap text;reverse text;repeat text count;
		quote_ident text;quote_literal text;quote_nullable text;parse_ident name;parse_ident name bool;format format text count;
		concat text count date;concat_ws separator text ints text;string_to_array text separator;string_to_array text separator text;
		regexp_split_to_array text pattern;regexp_replace text pattern separator;regexp_match text pattern;regexp_count text pattern;
		array_append ints count;array_prepend count ints;array_cat ints ints;array_remove ints count;array_replace ints count count;
		array_position ints count;array_position numerics numeric;array_positions ints count;array_length ints count;
		array_lower ints count;array_upper ints count;array_ndims ints;cardinality ints;array_to_string ints separator text;
		@> ints ints;&& numerics numerics;< ints ints;< numerics numerics;= path path;< interval interval;
		greatest text name format text;least numeric numeric numeric;greatest count count count;least float float;
		convert_to text encoding;convert_from bytes encoding`, ";"), 80)
}
