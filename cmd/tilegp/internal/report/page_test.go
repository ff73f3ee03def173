package report

import (
	"context"
	"image/color"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/dense"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/tlr"
)

const hostileName = `<script>document.title="run"</script>`

func samplePage(t *testing.T) []byte {
	sites := testkit.RandomSites(testkit.Random(1), 2, 300)
	data := likelihood.Data{Coordinates: sites, Columns: likelihood.Columns{Coordinates: []string{"x", "y"}, Value: hostileName}}
	data.Values = dense.Process{Params: covariance.Params{"variance": 1, "range": 0.1, "smoothness": 1, "nugget": 0.1}}.Draw(t, testkit.Random(2), sites)
	fit, err := likelihood.Fit(t.Context(), data, likelihood.Options{Method: likelihood.TLR, Tiles: tlr.Settings{Size: 50}})
	testkit.Must(t, err)
	html, err := Page(t.Context(), Input{Title: hostileName, Fit: fit, Data: data, At: data, Params: fit.Params, Options: fit.Options(), Names: []string{"range"}})
	testkit.Must(t, err)
	return html
}

func TestThePageIsSelfContainedAndTextStaysText(t *testing.T) {
	html := string(samplePage(t))
	if pictures := strings.Count(html, `src="data:image/png`); pictures != 8 || strings.Contains(html, "<script") || strings.Contains(html, "://") {
		t.Errorf("the page has %d pictures, or a script, or a link", pictures)
	}
}

func TestChromiumShowsEveryPicture(t *testing.T) {
	browser, err := exec.LookPath("chromium")
	if err != nil {
		t.Skip("Chromium is not installed")
	}
	path := filepath.Join(t.TempDir(), "report.html")
	testkit.Must(t, os.WriteFile(path, samplePage(t), 0o600))
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	ctx, stop := chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(browser), chromedp.NoSandbox, chromedp.WSURLReadTimeout(time.Minute), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"))...)
	defer stop()
	ctx, closeTab := chromedp.NewContext(ctx)
	defer closeTab()
	_, err = chromedp.Run(ctx, chromedp.Navigate("file://"+path))
	testkit.Must(t, err)
	seen, err := chromedp.Run(ctx, chromedp.Evaluate[string](
		`[[...document.images].filter(i => i.naturalWidth > 300).length, document.documentElement.scrollWidth <= innerWidth, document.querySelector("h1").textContent].join()`))
	testkit.Must(t, err)
	if want := "8,true," + hostileName; seen != want {
		t.Errorf("the browser saw %s, want %s", seen, want)
	}
}

func TestAMapPutsEachValueInItsPlace(t *testing.T) {
	sites := testkit.RandomSites(testkit.Random(1), 2, 20000)
	picture, _ := rasterise(spatial.FromAxes(sites...), sites[1], func(y float64) color.Color { return color.Gray{uint8(255 * y)} })
	for row := 50; row < 600; row += 100 {
		top := uint8(0)
		for col := range 50 {
			top = max(top, picture.RGBAAt(300+col, row).R)
		}
		testkit.Near(t, "y, from the top down", float64(top)/255, 1-float64(row)/640, 0.02)
	}
}
