package report

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/tilegp/tilegp/internal/testkit"
)

// tab is a page that is open in Chromium. Its methods act on the first map.
type tab struct {
	*testing.T
	ctx context.Context
}

func TestInChromium(t *testing.T) {
	path, err := exec.LookPath("chromium")
	if err != nil {
		t.Skip("Chromium is not installed")
	}
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	ctx, stop := chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:], // root cannot have the sandbox
		chromedp.ExecPath(path), chromedp.NoSandbox, chromedp.WSURLReadTimeout(time.Minute), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"))...)
	defer stop()
	ctx, closeTab := chromedp.NewContext(ctx)
	defer closeTab()
	desktop, phone := chromedp.EmulateViewport(1280, 900), chromedp.EmulateViewport(320, 640, chromedp.EmulateMobile, chromedp.EmulateTouch)
	plane := samplePage(t, 2).HTML
	for _, c := range []struct {
		name   string
		html   []byte
		screen chromedp.Action[chromedp.Void]
		use    func(tab)
	}{
		{"mouse", plane, desktop, tab.useMouse},
		{"buttons and keys", plane, desktop, tab.useButtonsAndKeys},
		{"touch", plane, phone, tab.useTouch},
		{"one coordinate", samplePage(t, 1).HTML, desktop, tab.useProfile},
		{"three coordinates", samplePage(t, 3).HTML, phone, tab.useSlices},
	} {
		t.Run(c.name, func(t *testing.T) { tab{t, ctx}.visit(c.html, c.screen, c.use) })
	}
}

// visit opens a page and uses it. Throughout, the console must stay empty and nothing be fetched.
func (t tab) visit(html []byte, screen chromedp.Action[chromedp.Void], use func(tab)) {
	const last = "the visit has ended"
	file := filepath.Join(t.TempDir(), "report.html")
	testkit.Must(t, os.WriteFile(file, html, 0o600))
	messages, requests := chromedp.Console(t.ctx), chromedp.Events(t.ctx, network.RequestWillBeSent)
	testkit.Must(t, chromedp.Do(t.ctx, screen, chromedp.Navigate("file://"+file)))
	t.await("document.body.dataset.drawn")
	t.run(`window.map = document.querySelector(".map"); window.plot = map.querySelector(".plot"); plot.scrollIntoView({block: "center"});
		window.view = (figure = map) => figure.dataset.view.split(" ").map(Number); window.readout = () => map.querySelector("output").textContent;
		document.querySelectorAll("details").forEach(d => d.open = true); plot.scrollIntoView({block: "center"})`)
	t.await(fmt.Sprintf(`document.querySelector("h1").textContent === %q && document.title !== "run" && [...document.images].every(i => i.naturalWidth > 300)`, markup))
	t.await(`[...document.querySelectorAll(".plot")].every(c => c.clientWidth > 280 && c.clientHeight > 240 &&
		new Set(new Uint32Array(c.getContext("2d").getImageData(60, 20, c.width - 80, c.height - 80).data.buffer)).size > 50)`)
	use(t)
	t.await(`[document.documentElement, ...document.querySelectorAll("main *:not(.scrolls *)")].every(e =>
		e.getBoundingClientRect().right <= document.documentElement.clientWidth) && document.documentElement.scrollWidth <= document.documentElement.clientWidth`)
	t.run(fmt.Sprintf("console.log(%q)", last))
	for message, err := range messages {
		if testkit.Must(t, err); message.Text == last {
			break
		}
		t.Errorf("the console says: %s", message.Text)
	}
	testkit.Must(t, chromedp.Do(t.ctx, chromedp.Navigate("data:,end")))
	for request, err := range requests {
		testkit.Must(t, err)
		if url := request.Request.URL; url == "data:,end" {
			break
		} else if url != "file://"+file && !strings.HasPrefix(url, "data:") {
			t.Errorf("the page asked for %s", url)
		}
	}
}

func (t tab) run(statements string) {
	t.Helper()
	_, err := chromedp.Run(t.ctx, chromedp.Evaluate[bool](statements+"; true"))
	testkit.Must(t, err)
}

func (t tab) await(condition string) {
	t.Helper()
	if _, err := chromedp.Run(t.ctx, chromedp.Poll[bool]("Boolean("+condition+")", chromedp.WithPollingInterval(20*time.Millisecond))); err != nil {
		state, _ := chromedp.Run(t.ctx, chromedp.Evaluate[string](`view() + " " + readout()`))
		t.Fatalf("%s: %v, at %s", condition, err, state)
	}
}

// middle returns that of the map's frame, in the window.
func (t tab) middle() (x, y float64) {
	place, err := chromedp.Run(t.ctx, chromedp.Evaluate[[]float64](`(r => [r.x + r.width / 2 + 18, r.y + r.height / 2 - 17])(plot.getBoundingClientRect())`))
	testkit.Must(t, err)
	return place[0], place[1]
}

func (t tab) mouse(kind input.DispatchMouseEventType, x, y float64, options ...chromedp.MouseOption) {
	t.Helper()
	testkit.Must(t, chromedp.Do(t.ctx, chromedp.MouseEvent(kind, x, y, options...)))
}

// readsFirstValue is true while the first observation is under the pointer.
var readsFirstValue = fmt.Sprintf(`readout().startsWith("%s: %g\n%[1]sx 0.5") && readout().endsWith("line 2")`, markup, firstValue)

func (t tab) useMouse() {
	x, y := t.middle()
	t.mouse(input.DispatchMouseEventTypeMouseMoved, x, y)
	t.await(readsFirstValue)
	t.await("performance.now() - (window.since ??= performance.now()) > 400") // the wheel is the page's while that scrolls
	t.mouse(input.DispatchMouseEventTypeMouseWheel, x+100, y, func(p *input.DispatchMouseEventParams) { p.DeltaX, p.DeltaY = 1, -240 })
	t.await(`view()[0] === 2 && view()[1] > 0.52 && view(document.querySelector("#checks .map"))[0] === 2`)
	t.mouse(input.DispatchMouseEventTypeMouseMoved, x-100, y) // twice as far from the pointer as it was
	t.await(readsFirstValue)
	t.mouse(input.DispatchMouseEventTypeMousePressed, x-100, y, chromedp.ButtonLeft, chromedp.ClickCount(1))
	t.mouse(input.DispatchMouseEventTypeMouseMoved, x-60, y+50, chromedp.ButtonLeft)
	t.mouse(input.DispatchMouseEventTypeMouseReleased, x-60, y+50, chromedp.ButtonLeft, chromedp.ClickCount(1))
	t.await("view()[2] > 0.53 && " + readsFirstValue)
}

func (t tab) useButtonsAndKeys() {
	for _, step := range []struct{ button, keys, want string }{
		{button: "2", want: "view()[0] === 2"},
		{keys: "++", want: "view()[0] === 8 && " + readsFirstValue},
		{keys: kb.ArrowRight + kb.ArrowUp, want: "view()[1] > 0.505 && view()[2] > 0.505"},
		{keys: "-", want: "view()[0] === 4"},
		{button: "0.5", want: "view()[0] === 2"},
		{button: "0", want: "view()[0] === 1 && Math.abs(view()[1] - 0.5) < 1e-9"},
	} {
		if step.button != "" {
			testkit.Must(t, chromedp.Do(t.ctx, chromedp.Click(fmt.Sprintf(`[data-map="0"] [data-zoom=%q]`, step.button))))
		} else {
			t.run("plot.focus()")
			testkit.Must(t, chromedp.Do(t.ctx, chromedp.KeyEvent(step.keys)))
		}
		t.await(step.want)
	}
}

func (t tab) useTouch() {
	x, y := t.middle()
	touch := func(kind input.DispatchTouchEventType, offsets ...float64) {
		points := []*input.TouchPoint{}
		for finger, offset := range offsets {
			points = append(points, &input.TouchPoint{X: x + offset, Y: y, ID: new(float64(finger))})
		}
		_, err := chromedp.Call(t.ctx, input.DispatchTouchEvent, input.DispatchTouchEventParams{Type: kind, TouchPoints: points})
		testkit.Must(t, err)
	}
	touch(input.DispatchTouchEventTypeTouchStart, 0)
	touch(input.DispatchTouchEventTypeTouchEnd)
	t.await(readsFirstValue)
	touch(input.DispatchTouchEventTypeTouchStart, -30, 30)
	touch(input.DispatchTouchEventTypeTouchMove, -60, 60)
	touch(input.DispatchTouchEventTypeTouchMove, -90, 90)
	touch(input.DispatchTouchEventTypeTouchEnd)
	t.await("Math.abs(view()[0] - 3) < 0.05 && visualViewport.scale === 1")
}

func (t tab) useProfile() {
	t.run(`map = document.querySelector('[data-map="1"]'); plot = map.querySelector(".plot"); plot.focus()`)
	testkit.Must(t, chromedp.Do(t.ctx, chromedp.KeyEvent("++")))
	t.await(`view()[0] === 4 && /\(.* to .*\)\n.*x 0.5$/.test(readout())`)
}

func (t tab) useSlices() {
	const label = `document.querySelector("#checks .slice span").textContent`
	t.await(label + `.endsWith("day 2020-03-01")`)
	t.run(`map.querySelector("input").focus()`)
	testkit.Must(t, chromedp.Do(t.ctx, chromedp.KeyEvent(kb.End)))
	t.await(label + `.endsWith("day 2020-03-03")`)
}
