package console

import (
	"context"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"oagsrv/test/testkit"
)

func TestPage(t *testing.T) {
	t.Parallel()
	browser := launch(t)
	t.Run("whiskers shrink until the query is stopped", func(t *testing.T) { watchAndStop(t, browser) })
	t.Run("dates are lines with bands", func(t *testing.T) { drawLines(t, browser) })
	t.Run("stored text stays text", func(t *testing.T) { showText(t, browser) })
	t.Run("only what may be read is listed", func(t *testing.T) { listTables(t, browser) })
	t.Run("a reader signs in", func(t *testing.T) { signIn(t, browser) })
}

// whiskers is the length on the screen of the three groups' whiskers together, or 0 while any is missing.
const whiskers = `(w => w.length == 3 && w.every(x => x > 0) ? w[0] + w[1] + w[2] : 0)($$('.track .whisker').map(w => w.getBoundingClientRect().width))`

func watchAndStop(t *testing.T, browser context.Context) {
	server, conn := start(t, table)
	page := openTab(t, browser, server.HTTP)
	page.awaitText("#tables summary", "t1M")
	page.run(slow)
	first := page.await(whiskers)
	page.await("(w => w > 0 && w < 0.75 * " + first + ")(" + whiskers + ")")
	page.await("$('#plot .band').getBBox().width > 0 && $('#progress').value > 0")
	page.click("#stop")
	page.awaitText("#status", "cancelled")
	page.awaitText("#rows td", "cancelled")
	page.await(whiskers + " && $('#progress').value < 1")
	testkit.Await(t, conn, nothingRuns)

	testkit.Exec(t, conn, "CREATE ONLINE VIEW v AS "+slow)
	page.click("#views .item")
	page.await("$('#status').textContent == 'running' && $('#replay').max >= 2")
	page.awaitText("#views .quiet", "Pause")
	page.click("#views .quiet")
	page.awaitText("#views .note", "paused")

	page.run("SELECT pg_sleep(600)")
	testkit.Await(t, conn, "NOT ("+nothingRuns+")")
	page.close()
	testkit.Await(t, conn, nothingRuns)
}

func drawLines(t *testing.T, browser context.Context) {
	server, _ := start(t, table)
	page := openTab(t, browser, server.HTTP)
	page.run(`SELECT ONLINE date '2024-01-01' + x % 100 AS day, '<i>' || g, sum((g + 1) * (300 + x % 100 * g)) FROM t
		GROUP BY 1, 2 WITH (max_progress = 0.02)`)
	page.awaitText("#status", "stopped")
	page.await("$('#bars').hidden && $$('#series .trace').map(line => line.points.length).join() == '100,100,100'")
	page.await("$$('#series .band').length >= 3 && $$('#series .band').every(band => band.getBBox().height > 0)")
	page.await("$$('#series .trace').every(line => [...line.points].every((p, i, all) => i == 0 || p.x > all[i - 1].x))")
	page.awaitText("#series .x", "2024-01-01")
	page.awaitText("#series .name", "<i>2")
	page.click("#series")
	page.awaitText("#plotted", "2024-02-")

	page.run("SHOW online.ci_columns")
	page.awaitText("#rows td", "all")
}

func showText(t *testing.T, browser context.Context) {
	const markup = "<i>x</i>"
	server, _ := start(t, `CREATE TABLE "<i>x</i>" ("<i>x</i>" text, n int);
		INSERT INTO "<i>x</i>" VALUES ('<i>x</i>', -1), ('=1+1', 2), ('+1', 3), ('-1', 4), ('@a', 5), (E'\t=1', 6), (' =1', 7), (E'é,"\n', 8), ('', 9), (NULL, 10);
		CREATE ONLINE VIEW "<i>x</i>!" AS SELECT sum("<i>x</i>"::int) FROM "<i>x</i>" WHERE n < 0`)
	page := openTab(t, browser, server.HTTP)
	page.run(`SELECT ONLINE "<i>x</i>", sum(n) AS "<i>x</i>!" FROM "<i>x</i>" GROUP BY 1 ORDER BY 2; DROP TABLE IF EXISTS "<i>x</i>?"`)
	for _, place := range []string{
		"#highlighted", "#tables summary", "#tables .column", "#views .item", "#views .note", "#messages", ".label", "#measures", "#plotted", "th", "td",
	} {
		page.awaitText(place, markup)
	}
	if page.await("$$('i').length + ' elements'") != "0 elements" {
		t.Error("stored text became markup")
	}

	page.run(`SELECT "<i>x</i>" AS "=name", n FROM "<i>x</i>" ORDER BY n`)
	page.awaitText("th", "=name")
	want := strings.Join([]string{
		"\uFEFF" + `"'=name","n"`, `"<i>x</i>",-1`, `"'=1+1",2`, `"'+1",3`, `"'-1",4`, `"'@a",5`, "\"'\t=1\",6", `"' =1",7`, "\"é,\"\"\n\",8", `"",9`, `,10`, "",
	}, "\r\n")
	if got := page.download(); got != want {
		t.Errorf("the CSV is\n%q, want\n%q", got, want)
	}
}

func signIn(t *testing.T, browser context.Context) {
	server, _ := start(t, "CREATE TABLE t (x int); CREATE USER viewer PASSWORD 'twö'; ALTER ROLE admin PASSWORD 'one'")
	page := openTab(t, browser, server.HTTP)
	page.await("$('#sign-in').open")
	page.do(chromedp.SendKeys(chromedp.CSS("[name=user]"), "viewer"), chromedp.SendKeys(chromedp.CSS("[name=password]"), "one\r"))
	page.awaitText("#refusal", "password authentication failed")
	page.do(chromedp.SendKeys(chromedp.CSS("[name=password]"), "twö\r"))
	page.awaitText("#user", "viewer")
	page.run("DROP TABLE t")
	page.awaitText("#messages .error", "can only read")
}

func listTables(t *testing.T, browser context.Context) {
	server, _ := start(t, `CREATE SCHEMA marts; CREATE TABLE marts.shown (gone int, x int); ALTER TABLE marts.shown DROP gone;
		CREATE TABLE hidden (x int); CREATE USER board PASSWORD 'two'; REVOKE pg_read_all_data FROM board;
		GRANT USAGE ON SCHEMA marts TO board; GRANT SELECT ON marts.shown TO board; ALTER ROLE admin PASSWORD 'one'`)
	page := openTab(t, browser, server.HTTP)
	page.await("$('#sign-in').open")
	page.do(chromedp.SendKeys(chromedp.CSS("[name=user]"), "board"), chromedp.SendKeys(chromedp.CSS("[name=password]"), "two\r"))
	page.awaitText("#tables summary", "marts.shown")
	page.await("$$('#tables summary').length == 1 && $$('#tables .column').length == 1")
}
