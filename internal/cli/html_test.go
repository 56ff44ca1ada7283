package cli_test

import (
	"context"
	"flag"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/lightyear-bgp/lightyear/internal/report"
	"github.com/lightyear-bgp/lightyear/internal/run"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// leaking returns the property file of a figure 1 whose R1 sets the wrong tag.
func leaking(t *testing.T) string {
	t.Helper()
	dir := figure1(t)
	props := filepath.Join(dir, "notransit.yaml")
	replaceIn(t, filepath.Join(dir, "configs/R1.conf"), "100:1", "100:2")
	writeFile(t, props, readFile(t, props)+`
  - {name: inferred, at: R2 -> ISP2, always: not from_isp1}
  - {name: short, at: R2 -> ISP2, always: prefix.length <= 24, assume: [{at: external -> routers, holds: prefix.length <= 24}]}
`)
	return props
}

func TestThePageInABrowser(t *testing.T) {
	t.Parallel()
	b, leak := startBrowser(t), []string{"verify", "--props", leaking(t)}
	b.visit("it opens on verdicts and assumptions", leak, opensOnVerdicts)
	b.visit("a witness is stepped through", leak, stepsThroughAWitness)
	b.visit("search and filters", leak, searchesAndFilters)
	b.visit("routers and sessions", leak, tellsOfRoutersAndSessions)
	b.visit("dark, printed and without its script", leak, readsEverywhere)
	b.visit("groups", []string{"verify", "--props", generated(t, "fattree", "--pods", "10", "--bug", "valley,blackhole")}, opensGroups)
	b.visit("hostile names", []string{"verify", "--props", fixture.Hostile(t, figure1(t))}, keepsNamesText)
	b.visit("a dispute wheel", []string{"converge", "--spp", hostileGadget(t)}, turnsTheWheel)
	b.visit("the wheel of a property", []string{"verify", "--props", generated(t, "gadget", "--name", "disagree")}, marksTheWheelInTheNetwork)
	b.visit("a run of a protocol", []string{"protocol", "run", hostileProtocol(t)}, stepsThroughARun)
	b.visit("a proof of convergence", []string{"converge", "--algebra", "../../examples/converge/gao-rexford-a-hops.yaml"}, func(b browser) {
		b.shows("h2", "✓ PROVED convergence of the algebra")
		b.shows(".grounds", "monotonic, but not strictly. rank route 1 C 2 P R", "hop count is strictly monotonic")
		b.press("/", "hop", kb.Enter, kb.Escape, "j", kb.ArrowRight)
		b.shows(".verdict", "")
	})
}

// In this wheel, a's rim passes x on its way to b.
func turnsTheWheel(b browser) {
	b.shows("h1", "Not proved")
	b.shows(".wheel .label", "d", "a", "x", "b", "::error::")
	b.shows("[aria-current]", "a prefers the route through x (a x b d) to its own (a d)")
	b.shows(".box.on .label", "a", "x", "b")
	b.shows(".trail .now", "", "")
	b.press(kb.ArrowRight)
	b.shows("[aria-current]", fixture.HostileMarkup)
	b.shows(".box.on .label", "b", "::error::")
	b.shows(".trail .now", "")
	b.shows(".grounds", "there is no stable state")
	b.shows("canary")
}

func marksTheWheelInTheNetwork(b browser) {
	b.shows(`#network .box[data-status="failed"] .label`, "a", "b")
	b.shows(`#network .link[data-status="failed"]`, "a – b")
	b.click("#network .box", "b")
	b.shows("#panel", "convergence ✕ failed A dispute wheel among a, b")
	b.click("#panel button", "failed")
	b.shows(".wheel .label", "203.0.113.0/24", "a", "b")
	b.shows("[aria-current]", "set local-preference 200")
	b.shows("#network .box.marked .label", "a", "b")
	b.shows(".grounds tr", "node one state another", "a a", "b b")
}

func opensOnVerdicts(b browser) {
	b.shows("h1", "2 failed, 2 proved")
	b.shows("h2", "✕ FAILED no-transit", "✕ FAILED inferred", "✓ PROVED customer-reaches-isp2", "✓ PROVED short")
	b.shows(".assumption", "Assuming at external -> routers: prefix.length <= 24")
	b.shows(".steps")
	b.shows(".box .label", "R1", "R2", "R3", "192.0.2.1", "192.0.2.5", "192.0.2.9")
	b.shows(`.link[data-status="failed"]`, "R1 – 192.0.2.1", "R2 – 192.0.2.5")
	b.shows(".mark .sign", "✕", "✕")
}

func stepsThroughAWitness(b browser) {
	b.click("summary", "R2 sends")
	b.shows("[aria-current]", "192.0.2.1 (AS64501, ISP1) announces a route to R1 prefix 198.51.100.0/24")
	b.shows(".box.on .label", "R1", "R2", "192.0.2.1", "192.0.2.5")
	b.shows(".box.now .label", "R1", "192.0.2.1")
	b.click("button", "Next")
	b.shows("[aria-current]", "31 set community 100:2 additive communities [] → [100:2]")
	b.shows(".box.now .label", "R1")
	b.press(kb.ArrowRight)
	b.shows("[aria-current]", "R1 sends it to R2")
	b.shows(".box.now .label", "R1", "R2")
	b.press(kb.ArrowRight, kb.ArrowRight, kb.ArrowRight)
	b.shows(".stepper output", "Step 5 of 5")
	b.shows("[aria-current] .blamed", "37 route-map ISP2-OUT permit 20")
	b.shows(".trail .past", "", "")
	b.shows(".broken", "not from_isp1")
	// The first arrow runs against its link, which is drawn from the router.
	if !eval[bool](b, `{
		const start = document.querySelector(".trail path").getPointAtLength(0);
		const [r1, isp1] = [0, 3].map((i) => document.querySelectorAll(".box")[i].transform.baseVal[0].matrix);
		Math.hypot(isp1.e - start.x, isp1.f - start.y) < Math.hypot(r1.e - start.x, r1.f - start.y);
	}`) {
		b.Error("the route goes from R1 to ISP1")
	}
	b.press("k")
	b.shows("[open] > summary", "R1 accepts a route")
	b.press(kb.Escape)
	b.shows("[open], .trail path, .walking")
}

func searchesAndFilters(b browser) {
	b.press("/", "isp2-out")
	b.shows("h2 .name", "inferred")
	b.shows(`.link[data-status="failed"]`, "R2 – 192.0.2.5")
	b.shows("#panel tr", "R2 – 192.0.2.5 ✕ failed")
	b.press(kb.Enter)
	b.shows("[open] > summary", "R2 sends")
	b.press(kb.Escape, "/", "jk nowhere")
	b.shows("#nothing, #panel h3, .verdict", "No property", "Nothing in the network")
	b.press(kb.Escape)
	b.click("#filters label", "failed")
	b.shows("h2 .name", "customer-reaches-isp2", "short")
	b.shows(".mark .sign")
}

func tellsOfRoutersAndSessions(b browser) {
	b.click(".box", "R1")
	b.shows("#panel", "no-transit invariant from_isp1 implies 100:1 in communities")
	b.shows("#panel", "short invariant prefix.length <= 24")
	b.shows("#panel", "Policies ISP1-IN")
	b.click("#panel button", "192.0.2.1")
	b.shows("#panel h4", "192.0.2.1 → R1", "R1 → 192.0.2.1")
	b.shows("#panel", "R1 imports by ISP1-IN")
	b.shows("#panel", "no-transit import ✕ failed breaks: from_isp1 implies 100:1 in communities")
	b.shows("#panel", "short assumed prefix.length <= 24 import ✓ passed ensures: prefix.length <= 24")
	b.click("#panel button", "failed")
	b.shows("[open] > summary", "R1 accepts a route")
	eval[bool](b, `document.querySelector(".box").focus(), true`)
	b.press(kb.Tab, kb.Enter)
	b.shows("#panel h3, .chosen .label", "R2", "R2")
}

func (b browser) emulate(media, scheme string) {
	b.Helper()
	features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}
	if _, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Media: media, Features: features}); err != nil {
		b.Fatal(err)
	}
}

func readsEverywhere(b browser) {
	defer b.emulate("screen", "light")
	for _, c := range []struct {
		media, scheme string
		paleInk       bool
	}{{"screen", "light", false}, {"screen", "dark", true}, {"print", "dark", false}} {
		b.emulate(c.media, c.scheme)
		if pale := eval[bool](b, `parseInt(getComputedStyle(document.body).color.slice(4)) > 128`); pale != c.paleInk {
			b.Errorf("on %s in %s, pale ink is %t", c.media, c.scheme, pale)
		}
	}
	eval[bool](b, `dispatchEvent(new Event("beforeprint"))`)
	b.shows(".blamed", "set community 100:2", "route-map ISP2-OUT permit 20")
	b.shows("input, button")
	eval[bool](b, `dispatchEvent(new Event("afterprint"))`)
	b.shows("[open]")

	// With another script than the one that its policy names, the page is as a viewer that runs none has it.
	b.emulate("screen", "light")
	path := eval[string](b, "decodeURIComponent(location.pathname)")
	replaceIn(b.T, path, "// @ts-check", "// changed", "<footer>", `<img src="beside.png"><footer>`)
	b.do(chromedp.Reload())
	b.click("summary", "R2 sends")
	b.shows(".blamed, input, button", "route-map ISP2-OUT permit 20")
	b.shows(".mark .sign", "✕", "✕")
	if _, errors := b.drain(); !strings.Contains(strings.Join(errors, ""), "script-src") || !strings.Contains(strings.Join(errors, ""), "img-src") {
		b.Errorf("the page's policy let a script run or an image load: %q", errors)
	}
}

func opensGroups(b browser) {
	b.shows(".box.group .label", "agg-*-*", "edge-*-*", "spine-*-*", "neighbors")
	b.click("summary", "agg-1-0 sends")
	b.shows("[open] select", "agg-1-0 -> spine-0-3")
	b.click(".box", "agg-1-0")
	b.shows("#panel h4", "Invariants and checks", "10 sessions", "Policies")
	b.click("#panel button", "spine-0-2")
	b.click("#panel button", "failed")
	b.shows(".case .what", "agg-1-0 holds this route", "agg-1-0 sends it to spine-0-2")
	b.press(kb.ArrowRight)
	b.shows(".box.now .label, .who", "agg-1-0", "spine-*-*", "spine-0-2")
	b.click(".box", "edge-*-*")
	b.click("#panel button", "edge-5-1")
	b.shows("#panel h3", "edge-5-1")
}

func keepsNamesText(b browser) {
	b.shows("#v0 .name", `one\n::error::`+fixture.HostileMarkup)
	b.click("#v0 summary", "")
	b.shows("[aria-current] .what", fixture.HostileMarkup)
	b.press("/", "canary")
	b.click("#panel button", "192.0.2.1")
	b.shows("#panel h3", fixture.HostileMarkup)
	b.shows("#panel", "AS64501, ::error::"+fixture.HostileMarkup)
	if n := eval[int](b, `document.querySelectorAll("canary, script").length`); n != 2 {
		b.Errorf("the page has %d scripts and canaries, want its own two", n)
	}
}

var passedCheck = regexp.MustCompile(`"checks":\[(\[[-\d,]+\],)*\[\d+,\d+,\d+,1,-1\]`)

func TestThePageCallsNoCheckPassedThatWasNotMade(t *testing.T) {
	t.Parallel()
	props := filepath.Join(figure1(t), "notransit.yaml")
	net := fixture.Load(t, filepath.Join(filepath.Dir(props), "configs"))
	properties, err := fixture.Bind(net, readFile(t, props))
	if err != nil {
		t.Fatal(err)
	}
	for _, interrupt := range []bool{false, true} {
		ctx, cancel := context.WithCancel(t.Context())
		result := run.Verify(ctx, net, properties, run.Options{Jobs: 1, Ledgers: true, Progress: func(float64) {
			if interrupt {
				cancel()
			}
		}})
		cancel()
		var out strings.Builder
		err := report.Verify(report.Output{To: &out, Format: report.HTML}, report.NewVerdicts(result, report.Run{}))
		if err != nil || passedCheck.MatchString(out.String()) == interrupt || !strings.Contains(out.String(), "ensures: ") {
			t.Errorf("interrupted is %t, and so is that a check passed; %v", interrupt, err)
		}
	}
	code, out := lightyear(t, "verify", "--props", props, "--format", "html", "--router", "R2")
	if code != 0 || !strings.Contains(out, "2 passed") || !strings.Contains(out, "Partial: only the checks at R2") || strings.Contains(out, ">proved<") {
		t.Errorf("exit code %d, and part of a run is not called that", code)
	}
}

func TestThePageIsTheSameFromTheCacheAndAtAnyNumberOfJobs(t *testing.T) {
	t.Parallel()
	args := []string{"verify", "--props", leaking(t), "--cache", t.TempDir(), "--format"}
	_, first := lightyear(t, append(args, "html", "--jobs", "1")...)
	lightyear(t, append(args, "text")...)
	if code, again := lightyear(t, append(args, "html", "--jobs", "3")...); code != 1 || again != first || !strings.Contains(again, `id="network"`) {
		t.Errorf("exit code %d, and the pages have %d and %d bytes", code, len(first), len(again))
	}
}

func TestMergeWritesThePageWithoutItsDrawing(t *testing.T) {
	t.Parallel()
	props, args := leaking(t), []string{"merge", "--format", "html"}
	for _, shard := range []string{"1/2", "2/2"} {
		args = append(args, filepath.Join(t.TempDir(), "shard.json"))
		lightyear(t, "verify", "--props", props, "--shard", shard, "--format", "json", "--output", args[len(args)-1])
	}
	code, out := lightyear(t, args...)
	for _, want := range []string{"2 failed, 2 proved", "no drawing", "set community 100:2 additive", "R1 sends it to R2", "prefix.length &lt;= 24"} {
		if code != 1 || !strings.Contains(out, want) {
			t.Errorf("exit code %d, and no %q", code, want)
		}
	}
}

var screenshot = flag.String("screenshot", "", "draw the README's picture of the page into this `file`")

func TestScreenshot(t *testing.T) {
	if *screenshot == "" {
		t.Skip("make screenshot runs it")
	}
	t.Chdir(figure1(t))
	replaceIn(t, "configs/R1.conf", "100:1", "100:2")
	replaceIn(t, "notransit.yaml", "    invariants: from_isp1 implies 100:1 in communities\n", "")
	startBrowser(t).visit("figure 1", []string{"verify", "--props", "notransit.yaml"}, func(b browser) {
		b.do(chromedp.EmulateViewport(1240, 1000))
		b.press("j", kb.ArrowRight, kb.ArrowRight)
		b.click(".box", "192.0.2.1")
		eval[bool](b, "scrollTo(0, 0), document.activeElement.blur(), true")
		b.do(chromedp.EmulateViewport(1240, 800))
		if err := os.WriteFile(*screenshot, perform(b, chromedp.CaptureScreenshot()), 0o644); err != nil {
			t.Error(err)
		}
	})
}
