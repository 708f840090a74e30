package importer_test

import (
	"strings"
	"testing"

	"oagsrv/test/testkit"
)

func TestColumnsMatchAsTheyWereWritten(t *testing.T) {
	s := newSite(t)
	a, b := s.write(t, "a.csv", "Sales $,Sales %\n100,5\n"), s.write(t, "b.csv", "Sales %,Sales $\n6,200\n")
	const want = "sales int8|sales_2 int8\n100|5\n200|6"
	s.mustRun(t, a, b)
	s.expect(t, "a", want)
	s.mustRun(t, "--replace", a)
	s.mustRun(t, "--table", "a", b)
	s.expect(t, "a", want)
	s.mustRun(t, "--table", "a", s.write(t, "c.csv", "SALES (%)\n7\n"))
	s.expect(t, "a", want+"\n∅|7")
	s.mustFail(t, "could be the table's sales or sales_2", "--table", "a", s.write(t, "c.csv", "Sales\n7\n"))
	s.mustRun(t, "--replace", "--drop", "Sales %", a, b)
	s.expect(t, "a", "sales int8\n100\n200")
	s.mustFail(t, `no column "Sales %"`, "--table", "a", b)

	testkit.Exec(t, s.conn, "CREATE TABLE old (sales int, sales_2 int)")
	s.mustFail(t, "either of the columns...--names", "--table", "old", b)
	s.mustRun(t, "--table", "old", "--names", "sales_2,sales", b)
	s.mustRun(t, "--table", "old", s.write(t, "c.csv", "Sales,Sales\n100,5\n"))
	s.expect(t, "old", strings.ReplaceAll(want, "int8", "int4"))

	const long = "How satisfied are you with the service that you received at our shop - "
	s.mustRun(t, s.write(t, "poll.csv", long+"Speed,"+long+"Price\n4,2\n"))
	s.mustRun(t, s.write(t, "poll.csv", long+"price,"+long+"speed\n1,5\n"))
	const cut = "how_satisfied_are_you_with_the_service_that_you_received_a"
	s.expect(t, "poll", cut+" int8|"+cut+"_2 int8\n4|2\n5|1")
}

func TestAnAppendSaysWhatItChanges(t *testing.T) {
	s := newSite(t)
	testkit.Exec(t, s.conn, "CREATE TABLE t (zip int, x real, at timestamp(0))")
	file := s.write(t, "t.csv", "zip,x,at\n10001,0.5,\n01067,0.123456789,2021-03-04 05:06:07.8\n01069,,\n")
	s.mustSay(t, `column zip changes 2 values...line 3..."01067"..."0.123456789" is stored as...rounded to 0 decimals`, "--dry-run", file)
	if output := s.mustRun(t, s.write(t, "t.csv", "zip,x\n10001,0.1\n")); strings.Contains(output, "Warning") {
		t.Error(output)
	}
	file = s.write(t, "t.csv", "zip,Colour\n20002,red\n")
	s.mustFail(t, "--add-columns", file)
	s.mustRun(t, "--add-columns", "--type", "colour=varchar(9)", file)
	s.expect(t, "t", "zip int4|x float4|at timestamp|colour varchar\n10001|0.1|∅|∅\n20002|∅|∅|red")
}

func TestADryRunFailsAsTheLoadWould(t *testing.T) {
	s := newSite(t)
	testkit.Exec(t, s.conn, "CREATE TABLE t (id smallint NOT NULL, word text); INSERT INTO t VALUES (1, 'kept'); CREATE VIEW v AS TABLE t")
	s.mustFail(t, "out of range", "--dry-run", s.write(t, "t.csv", "id\n40000\n"))
	s.mustFail(t, "not-null", "--dry-run", s.write(t, "t.csv", "word\nx\n"))
	s.mustFail(t, "depend", "--dry-run", "--replace", "t.csv")
	s.mustFail(t, `server "absent"`, "--dry-run", "--table", "u", "--server", "absent", "t.csv")
	s.mustSay(t, "1 row would go into t", "--dry-run", s.write(t, "t.csv", "id\n2\n"))
	s.expect(t, "t", "id int2|word text\n1|kept")
	testkit.Exec(t, s.conn, "CREATE SCHEMA shop")
	s.mustRun(t, "--table", "shop.t", "t.csv")
	s.expect(t, "shop.t", "id int8\n2")
}

func TestGuessesAreToldOrAsked(t *testing.T) {
	s := newSite(t)
	const poll = "id,Own a pet?,Which?,,\n,Response,Cat,Dog,Fish\n1,Yes,Cat,,Fish\n2,No,,,\n"
	for _, c := range []struct{ content, flags, says, want string }{
		{"Ann,Paris\nBob,Rome\n", "", "could be a row...--header no", "ann text|paris text\nBob|Rome"},
		{"a,b\n1,2\n", "", "--header no", "a int8|b int8\n1|2"},
		{"land,2020-01-01,2020-02-01\nChad,1.5,2.5\n", "", "", "land text|_2020_01_01 numeric|_2020_02_01 numeric\nChad|1.5|2.5"},
		{"d\n3/14/55\n", "--century 1930", "1930 to 2029", "d date\n1955-03-14"},
		{"d\n12/25/69\n", "", "Warning...future...--century", "d date\n2069-12-25"},
		{"x\n1\n\n3\n", "", "empty rows skipped: 1", "x int8\n1\n3"},
		{"\"a\",\"b\"\n\"1\",5,\"x\"\n\"2\",6,\"y\"\n", "", "as R writes", "row_name int8|a int8|b text\n1|5|x\n2|6|y"},
		{"a\tb\ng1\t5\t7\ng2\t6\t8\n", "", "as R writes", "row_name text|a int8|b int8\ng1|5|7\ng2|6|8"},
		{"a b\n1 2\n", "", "--delimiter blanks", "a_b text\n1 2"},
		{" a   b\n 1 \t\"x y\"\n", "--delimiter blanks", "", "a int8|b text\n1|x y"},
		{`{"data": [{"a": 1}]}`, "", "--rows-key data", "data text\n[{\"a\":1}]"},
		{`{"meta": {"data": [1]}, "x": "data", "data": [{"a": 1}, {"a": 2}], "n": 2}`, "--rows-key data", "", "a int8\n1\n2"},
		{poll, "--header two", "", "id int8|own_a_pet_response bool|which_cat text|which_dog text|which_fish text\n1|t|Cat|∅|Fish\n2|f|∅|∅|∅"},
	} {
		s.mustSay(t, c.says, append(strings.Fields(c.flags), "--replace", s.write(t, "t.csv", c.content))...)
		s.expect(t, "t", c.want)
	}
	for _, content := range []string{poll, strings.ReplaceAll(strings.Replace(poll, "Fish\n", "Fish,Rat,Ant\r", 1), "\n", ",,\n")} {
		s.mustFail(t, "line 2...second header...--header two", s.write(t, "t.csv", content))
	}
	a, b := s.write(t, "a.csv", "name,city\nAnn,Paris\n"), s.write(t, "b.csv", "Bob,Rome\nCy,Oslo\n")
	s.mustFail(t, "b.csv...--header first", a, b)
	s.mustRun(t, "--header", "first", a, b)
	s.expect(t, "a", "name text|city text\nAnn|Paris\nBob|Rome\nCy|Oslo")
}

// Most cells of a long file take a short way, which must notice all that the long way does.
func TestLateOddities(t *testing.T) {
	s := newSite(t)
	content := "a;b;c;d;e\n" + strings.Repeat("12;1.25;2021-03-04;7;1\n", 3000) + "012;-0.125;2021-02-30;7,5;12345678901234567890\n"
	s.mustRun(t, s.write(t, "t.csv", content))
	s.expect(t, "(SELECT DISTINCT * FROM t) t",
		"a text|b numeric|c text|d numeric|e numeric\n012|-0.125|2021-02-30|7.5|12345678901234567890\n12|1.25|2021-03-04|7|1")
}

// A long file is loaded by the types of its top. Whatever the rest shows, the outcome must be that of a whole survey.
func TestAGuessNeverChangesTheOutcome(t *testing.T) {
	s := newSite(t)
	const rows = 60_000
	for _, c := range []struct{ top, end, want string }{
		{"7", "8", "x int8\n7\n8"},
		{"7", "08", "x text\n08\n7"},
		{"7", "7.0", "x numeric\n7\n7.0"},
		{"NULL", "5", "x int8\n5\n∅"},
		{"1.234", "1.234,5", "x numeric\n1234\n1234.5"},
		{"03/04/2021", "04/25/2021", "x date\n2021-03-04\n2021-04-25"},
		{"03.04.2021", "04.25.2021", "x date\n2021-03-04\n2021-04-25"},
	} {
		file := s.write(t, "t.csv", "x|n\n"+strings.Repeat(c.top+"|1\n", rows)+c.end+"|2\n")
		s.mustSay(t, "Imported 60001 rows", "--replace", file)
		s.expect(t, "(SELECT x FROM t GROUP BY x, n ORDER BY n) t", c.want)
		s.expect(t, "(SELECT count(*) FROM t) t", "count int8\n60001")
	}
	s.mustRun(t, "--replace", s.write(t, "t.json", strings.Repeat(`{"a": 1}`, rows)+`{"b": true}`))
	s.expect(t, "(SELECT DISTINCT * FROM t) t", "a int8|b bool\n1|∅\n∅|t")
	testkit.Exec(t, s.conn, "CREATE TABLE kept (x int NOT NULL, y int)")
	top := "x,y\n" + strings.Repeat("1,2\n", rows)
	s.mustFail(t, `line 60002, column "x"...not-null`, s.write(t, "kept.csv", top+",2\n"))
	s.mustSay(t, "empty rows skipped: 1...changes 1 value", s.write(t, "kept.csv", top+"\n01,2\n"))
	s.expect(t, "(SELECT count(*) FROM kept) t", "count int8\n60001")
}
