package console

import (
	"context"
	"fmt"
	"os"
	"testing"
	"time"

	cdpbrowser "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"

	"oagsrv/test/testkit"
)

// patience is far beyond what any wait takes, even on a busy machine.
const patience = 2 * time.Minute

// launch starts Chromium, which picks --no-sandbox itself when run as root.
func launch(t *testing.T) context.Context {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testkit.Need(t, "chromium")),
		chromedp.DisableGPU, chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.WindowSize(1360, 860), chromedp.WSURLReadTimeout(patience))
	allocator, cancel := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(cancel)
	browser, cancel := chromedp.NewContext(allocator)
	t.Cleanup(cancel)
	if err := chromedp.Do(browser); err != nil {
		t.Fatal(err)
	}
	return browser
}

// tab is the page, open in a browser. Its methods end the test when they fail.
type tab struct {
	t     *testing.T
	ctx   context.Context
	close context.CancelFunc
}

func openTab(t *testing.T, browser context.Context, address string) *tab {
	ctx, cancel := chromedp.NewContext(browser)
	t.Cleanup(cancel)
	if err := chromedp.Do(ctx, chromedp.Navigate("http://"+address)); err != nil {
		t.Fatal(err)
	}
	return &tab{t, ctx, cancel}
}

func (p *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, patience)
	defer cancel()
	if err := chromedp.Do(ctx, steps...); err != nil {
		p.t.Fatal(err)
	}
}

func (p *tab) click(selector string) {
	p.t.Helper()
	p.do(chromedp.Click(chromedp.CSS(selector)))
}

// await returns a JavaScript expression's value as text, once it is truthy.
func (p *tab) await(expression string) string {
	p.t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(20 * time.Millisecond) {
		text, err := chromedp.Run(p.ctx, chromedp.Evaluate[string](
			"(($, $$) => String(("+expression+") || ''))(s => document.querySelector(s), s => [...document.querySelectorAll(s)])"))
		if text != "" {
			return text
		}
		if err != nil || time.Now().After(deadline) {
			shown, _ := chromedp.Run(p.ctx, chromedp.Evaluate[string]("document.body.innerText"))
			p.t.Fatalf("never true: %s: %v\nThe page shows:\n%s", expression, err, shown)
		}
	}
}

func (p *tab) awaitText(selector, text string) {
	p.t.Helper()
	p.await(fmt.Sprintf("$$(%q).some(node => node.textContent.includes(%q))", selector, text))
}

func (p *tab) run(sql string) {
	p.t.Helper()
	p.await("!$('#run').disabled && ($('#sql').select(), $('#sql').focus(), true)")
	p.await(fmt.Sprintf("document.execCommand('insertText', false, %q)", sql))
	p.click("#run")
}

// download presses the button, and returns the file that the browser saves.
func (p *tab) download() string {
	p.t.Helper()
	dir := p.t.TempDir()
	allow := cdpbrowser.SetDownloadBehaviorParams{Behavior: cdpbrowser.SetDownloadBehaviorBehaviorAllow, DownloadPath: dir}
	if _, err := chromedp.Call(p.ctx, cdpbrowser.SetDownloadBehavior, allow); err != nil {
		p.t.Fatal(err)
	}
	p.click("#download")
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		if content, _ := os.ReadFile(dir + "/result.csv"); len(content) > 0 {
			return string(content)
		}
	}
	p.t.Fatal("no file was saved")
	return ""
}
