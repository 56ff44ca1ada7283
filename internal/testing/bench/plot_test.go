package bench

import (
	"fmt"
	"math"
	"os"
	"strings"
	"testing"
)

// curve is the time of one kind of run, against the edges of its network.
type curve struct {
	label, color string
	dashed       bool
	points       [][2]float64
}

// BenchmarkPlot draws time against size into the file that LIGHTYEAR_PLOT names.
func BenchmarkPlot(b *testing.B) {
	path := os.Getenv("LIGHTYEAR_PLOT")
	if path == "" {
		b.Skip("LIGHTYEAR_PLOT names no file to draw into")
	}
	var curves []*curve
	for _, kind := range []struct {
		name, color string
		generate    func(*testing.B, int) (string, string)
		sizes       []int
		paper       int // the largest size that its method is run on
	}{{"mesh", "#0072b2", mesh, []int{10, 32, 100, 316, 1000}, 100}, {"fat tree", "#d55e00", fatTree, []int{6, 10, 18, 28, 40}, 0}} {
		own, read := &curve{label: kind.name + ", verify", color: kind.color}, &curve{label: kind.name + ", reading", color: kind.color, dashed: true}
		slow := &curve{label: kind.name + ", the paper's method", color: "#555555"}
		for _, size := range kind.sizes {
			configs, props := kind.generate(b, size)
			var edges float64
			measure := func(to *curve, c command) {
				var s sample
				for range 3 {
					c.runInto(b, &s)
				}
				edges = max(edges, float64(s.stats.Edges))
				to.points = append(to.points, [2]float64{edges, medianMilliseconds(s.cpu) / 1000})
			}
			measure(own, verify(props))
			if measure(read, reading(configs)); size <= kind.paper {
				measure(slow, command{as: paper, args: []string{props}})
			}
		}
		if curves = append(curves, own, read); slow.points != nil {
			curves = append(curves, slow)
		}
	}
	if err := os.WriteFile(path, []byte(plot(curves)), 0o644); err != nil {
		b.Fatal(err)
	}
}

// plot returns an SVG with logarithmic axes.
func plot(curves []*curve) string {
	x := func(edges float64) float64 { return 70 + 110*(math.Log10(edges)-2) }
	y := func(seconds float64) float64 { return 340 - 80*(math.Log10(seconds)+2) }
	var svg strings.Builder
	add := func(format string, args ...any) { fmt.Fprintf(&svg, format+"\n", args...) }
	add(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 760 400" font-family="sans-serif" font-size="13"><rect width="760" height="400" fill="white"/>`)
	for i, label := range []string{"100", "1,000", "10,000", "100,000", "1,000,000"} {
		at, level := x(math.Pow10(i+2)), y(math.Pow10(i-2))
		add(`<path d="M%.0f 20V340M70 %.0fH510" stroke="#ddd"/><text x="%.0[1]f" y="360" text-anchor="middle">%[3]s</text>`, at, level, label)
		add(`<text x="62" y="%.0f" text-anchor="end">%g</text>`, level+4, math.Pow10(i-2))
	}
	add(`<text x="290" y="386" text-anchor="middle">edges</text><text transform="translate(20 180) rotate(-90)" text-anchor="middle">CPU seconds</text>`)
	for i, c := range curves {
		var points string
		for _, p := range c.points {
			points += fmt.Sprintf("%.0f,%.0f ", x(p[0]), y(p[1]))
		}
		stroke := fmt.Sprintf(`fill="none" stroke="%s" stroke-width="2" stroke-dasharray="%s"`, c.color, map[bool]string{true: "5 4", false: "none"}[c.dashed])
		add(`<polyline points="%s" %s/><path d="M535 %dh28" %[2]s/><text x="570" y="%[4]d">%s</text>`, strings.TrimSpace(points), stroke, 30+22*i, 34+22*i, c.label)
	}
	add(`</svg>`)
	return svg.String()
}
