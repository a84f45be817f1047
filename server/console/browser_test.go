package console_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/realmkeep/realmkeep/internal/testrig"
)

// browser is a real Chromium, in which any message on its console fails the test, unless it was announced.
type browser struct {
	t   *testing.T
	ctx context.Context
	url string
	// refusals holds the statuses that were announced and have not come yet.
	refusals chan int
}

func startBrowser(t *testing.T, url string) browser {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testrig.Program(t, "chromium", "chromium")),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.WSURLReadTimeout(time.Minute))
	ctx, stopTimer := context.WithTimeout(context.Background(), 5*time.Minute)
	ctx, stopProcess := chromedp.NewExecAllocator(ctx, options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	b, listened := browser{t, ctx, url + "/console/", make(chan int, 16)}, make(chan struct{})
	b.do(chromedp.EmulateViewport(1280, 800))
	messages := chromedp.Console(ctx)
	go func() {
		defer close(listened)
		for message, err := range messages {
			if err == nil && !b.expected(message) {
				t.Errorf("the browser's console says: %+v", message)
			}
		}
	}()
	t.Cleanup(func() {
		closeTab()
		stopProcess()
		stopTimer()
		<-listened
		if len(b.refusals) > 0 {
			t.Errorf("a refusal with the status %d never came", <-b.refusals)
		}
	})
	return b
}

// refused announces that the next form is refused, since Chromium logs every page with such a status.
func (b browser) refused(status int) browser {
	b.refusals <- status
	return b
}

func (b browser) expected(message chromedp.ConsoleMessage) bool {
	return message.Source == "network" && len(b.refusals) > 0 && strings.Contains(message.Text, fmt.Sprint("status of ", <-b.refusals))
}

func (b browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	testrig.Check(b.t, chromedp.Do(b.ctx, steps...))
}

func evaluate[T any](b browser, script string) T {
	b.t.Helper()
	return testrig.Must(chromedp.Run(b.ctx, chromedp.Evaluate[T](script)))(b.t)
}

func (b browser) open(path string) browser {
	b.t.Helper()
	b.do(chromedp.Navigate(b.url + path))
	return b
}

// click clicks what leads to another page.
func (b browser) click(selector string) browser {
	b.t.Helper()
	if !evaluate[bool](b, fmt.Sprintf("!!document.querySelector(%q)", selector)) {
		b.t.Fatalf("there is no %s in:\n%s", selector, b.text())
	}
	testrig.Must(chromedp.RunResponse(b.ctx, chromedp.Click(selector)))(b.t)
	return b
}

// press clicks what stays on the page.
func (b browser) press(selector string) browser {
	b.t.Helper()
	b.do(chromedp.Click(selector))
	return b
}

func (b browser) typeIn(selector, text string) browser {
	b.t.Helper()
	b.do(chromedp.SendKeys(selector, text))
	return b
}

// await waits for what the script brings.
func (b browser) await(text string) browser {
	b.t.Helper()
	testrig.Eventually(b.t, "the page shows "+text, func() bool {
		shown, _ := chromedp.Run(b.ctx, chromedp.Evaluate[string]("document.body.innerText")) // A page may be loading.
		return strings.Contains(shown, text)
	})
	return b
}

func (b browser) lacks(texts ...string) browser {
	b.t.Helper()
	for _, text := range texts {
		if strings.Contains(b.text(), text) {
			b.t.Fatalf("want no %q in:\n%s", text, b.text())
		}
	}
	return b
}

func (b browser) logIn(name, password string) browser {
	b.t.Helper()
	return b.send("main form", "username", name, "password", password)
}

// fill sets a form's fields from pairs of name and value. Any value ticks a box.
func (b browser) fill(form string, pairs ...string) browser {
	b.t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		evaluate[bool](b, fmt.Sprintf(`(field => !!(field.type == "checkbox" ? field.checked = true : field.value = %q))(document.querySelector(%q))`,
			pairs[i+1], fmt.Sprintf(`%s [name="%s"]`, form, pairs[i])))
	}
	return b
}

func (b browser) send(form string, pairs ...string) browser {
	b.t.Helper()
	return b.fill(form, pairs...).click(form + " button")
}

func (b browser) text() string { return evaluate[string](b, "document.body.innerText") }

func (b browser) shows(texts ...string) browser {
	b.t.Helper()
	for _, text := range texts {
		if !strings.Contains(b.text(), text) {
			b.t.Fatalf("want %q in:\n%s", text, b.text())
		}
	}
	return b
}

// layoutFault is a script that says what is wrong with a page, of the things that axe does not look at.
const layoutFault = `document.documentElement.scrollWidth > innerWidth ? "is wider than the screen" :
	document.querySelector("main img") ? "made an image of a text" :
	innerWidth < 400 && document.querySelector("header").offsetHeight > 64 ? "has more than one row in its header" : ""`

// runAxe leaves its findings in a variable, one a line.
const runAxe = `window.violations = null;
	axe.run().then(found => violations = found.violations.map(v => v.id + " at " + v.nodes[0].html).join("\n")), true`

// look checks the page at a phone's width and a desktop's, one in each scheme. With REALMKEEP_SCREENSHOTS naming a
// folder, it takes both in both, and saves them there.
func (b browser) look(name string) browser {
	b.t.Helper()
	type screen struct {
		scheme string
		width  int64
	}
	screens, folder := []screen{{"dark", 390}, {"light", 1280}}, os.Getenv("REALMKEEP_SCREENSHOTS")
	if folder != "" {
		screens = append([]screen{{"light", 390}, {"dark", 1280}}, screens...)
	}
	evaluate[bool](b, testrig.AxeSource(b.t)+"; true")
	for _, s := range screens {
		b.do(chromedp.EmulateViewport(s.width, 720))
		testrig.Must(chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
			Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: s.scheme}},
		}))(b.t)
		evaluate[bool](b, runAxe)
		testrig.Eventually(b.t, "axe ends", func() bool { return evaluate[bool](b, "violations !== null") })
		if fault := evaluate[string](b, "violations + ("+layoutFault+")"); fault != "" {
			b.t.Errorf("at %d px in %s, the page %s: %s", s.width, s.scheme, name, fault)
		}
		if folder != "" {
			picture := testrig.Must(chromedp.Run(b.ctx, chromedp.FullScreenshot(100)))(b.t)
			testrig.Check(b.t, os.WriteFile(filepath.Join(folder, fmt.Sprintf("%s-%d-%s.png", name, s.width, s.scheme)), picture, 0o600))
		}
	}
	return b
}
