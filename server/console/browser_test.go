package console_test

import (
	"context"
	"fmt"
	"net/http"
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
func (b browser) refused() browser {
	b.refusals <- http.StatusBadRequest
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

// look checks the page at a phone's width and a desktop's. With REALMKEEP_SCREENSHOTS naming a folder,
// it also saves both there, the phone's in the dark scheme.
func (b browser) look(name string) browser {
	b.t.Helper()
	for _, screen := range []struct {
		name, scheme string
		width        int64
	}{{"phone", "dark", 390}, {"desktop", "light", 1280}} {
		b.do(chromedp.EmulateViewport(screen.width, 720))
		if fault := evaluate[string](b, `document.documentElement.scrollWidth > innerWidth ? "is wider than the screen" :
			document.querySelector("main img") ? "made an image of a text" :
			[...document.querySelectorAll("input:not([type=hidden], [hidden]), select, textarea")].some(f => !f.labels.length && !f.ariaLabel) ? "has a field without a label" : ""`); fault != "" {
			b.t.Errorf("on a %s, the page %s %s", screen.name, name, fault)
		}
		if folder := os.Getenv("REALMKEEP_SCREENSHOTS"); folder != "" {
			testrig.Must(chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
				Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: screen.scheme}},
			}))(b.t)
			picture := testrig.Must(chromedp.Run(b.ctx, chromedp.FullScreenshot(100)))(b.t)
			testrig.Check(b.t, os.WriteFile(filepath.Join(folder, screen.name+"-"+name+".png"), picture, 0o600))
		}
	}
	return b
}
