package page

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"unicode/utf8"

	"gonum.org/v1/gonum/spatial/r2"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

// figure is a drawing, as the template needs it.
type figure struct {
	Boxes []box
	Links []link
	View  rectangle
	// Grouped says that some box has several nodes.
	Grouped bool
	// boxOf holds the box of each node.
	boxOf []int
}

type rectangle struct{ X, Y, Width, Height int }

// shape is a class of the style sheet.
type shape string

const (
	router, routers     shape = "router", "router group"
	neighbor, neighbors shape = "external", "external group"
	session, spoke, rim shape = "session", "spoke", "rim"
)

type box struct {
	Label, Sub, Title string
	Shape             shape
	Status            Status
	at, size          r2.Vec
	// role is what its routers' names have in common with others of their tier. External neighbors have none.
	role    string
	members int
}

func newBox(s shape, label, sub string) box {
	const longest, padding = 22, 20
	b := box{Label: shortened(label, longest, longest/2), Sub: shortened(sub, longest, 0), Title: label, Shape: s, size: r2.Vec{Y: 28}}
	b.size.X = padding + max(24, 7.9*float64(utf8.RuneCountInString(b.Label)), 6.7*float64(utf8.RuneCountInString(b.Sub)))
	if sub != "" {
		b.size.Y, b.Title = 40, label+", "+sub
	}
	return b
}

// shortened cuts a long text, but for its last few letters, in which names often differ.
func shortened(text string, longest, tail int) string {
	runes := []rune(source.Printable(text))
	if len(runes) <= longest {
		return string(runes)
	}
	return string(runes[:longest-tail-1]) + "…" + string(runes[len(runes)-tail:])
}

// Center returns where the box is, as SVG's translate wants it.
func (b box) Center() string { return pixels(b.at) }

// Frame returns the box's outline, about its center.
func (b box) Frame() rectangle {
	return rectangle{-int(b.size.X / 2), -int(b.size.Y / 2), int(b.size.X), int(b.size.Y)}
}

// Stacked reports whether the box stands for several nodes.
func (b box) Stacked() bool { return b.Shape == routers || b.Shape == neighbors }

func (b box) covers(p r2.Vec, margin float64) bool {
	return math.Abs(p.X-b.at.X) < b.size.X/2+margin && math.Abs(p.Y-b.at.Y) < b.size.Y/2+margin
}

type link struct {
	A, B         int
	Label, Title string
	Shape        shape
	Status       Status
	curve        curve
	// mark is the point of the curve for its label or status.
	mark r2.Vec
}

// Path returns the curve from A to B, as SVG. The script reads it too.
func (l link) Path() string {
	return fmt.Sprintf("M %s Q %s %s", pixels(l.curve[0]), pixels(l.curve[1]), pixels(l.curve[2]))
}

// Mark returns the place of the label or status.
func (l link) Mark() string { return pixels(l.mark) }

func pixels(p r2.Vec) string {
	return fmt.Sprintf("%d %d", int(math.Round(p.X)), int(math.Round(p.Y)))
}

// curve is a quadratic Bézier curve.
type curve [3]r2.Vec

// bent returns a curve whose middle is so far to the left of the straight way.
func bent(from, to r2.Vec, by float64) curve {
	along := r2.Unit(r2.Sub(to, from))
	return curve{from, r2.Add(between(from, to, 0.5), r2.Scale(2*by, r2.Vec{X: along.Y, Y: -along.X})), to}
}

func between(a, b r2.Vec, t float64) r2.Vec { return r2.Add(a, r2.Scale(t, r2.Sub(b, a))) }

// blossom is the point at s where s and t are equal, and otherwise the control point of the part from s to t.
func (c curve) blossom(s, t float64) r2.Vec {
	return between(between(c[0], c[1], s), between(c[1], c[2], s), t)
}

func (c curve) at(t float64) r2.Vec { return c.blossom(t, t) }

const sampling = 1.0 / 128

// lay gives a link the first of some bends that passes behind no box or, failing that, the least behind them.
func (f *figure) lay(l *link, bends ...float64) {
	const margin = 4
	from, to := f.Boxes[l.A], f.Boxes[l.B]
	least := math.MaxInt
	for _, by := range bends {
		c, hidden := bent(from.at, to.at, by), 0
		for i, b := range f.Boxes {
			for t := 0.0; t < 1 && i != l.A && i != l.B; t += 2 * sampling {
				if b.covers(c.at(t), margin) {
					hidden++
				}
			}
		}
		if hidden < least {
			l.curve, least = c, hidden
		}
		if least == 0 {
			break
		}
	}
	s, t := 0.0, 1.0
	for s < t && from.covers(l.curve.at(s), 1) {
		s += sampling
	}
	for s < t && to.covers(l.curve.at(t), 1) {
		t -= sampling
	}
	l.curve = curve{l.curve.at(s), l.curve.blossom(s, t), l.curve.at(t)}
	l.mark = l.curve.at(0.5)
}

// spreadMarks slides marks along their links, off boxes, earlier marks and crossings: in a mesh, many links share their middle.
func (f *figure) spreadMarks() {
	const room = 20
	var taken []r2.Vec
	for i := range f.Links {
		l := &f.Links[i]
		if l.Status == None && l.Label == "" {
			continue
		}
		least := math.MaxInt
		for _, t := range []float64{0.5, 0.38, 0.62, 0.26, 0.74, 0.15, 0.85} {
			p := l.curve.at(t)
			if slices.ContainsFunc(taken, func(q r2.Vec) bool { return r2.Norm(r2.Sub(p, q)) < room }) ||
				slices.ContainsFunc(f.Boxes, func(b box) bool { return b.covers(p, room/2) }) {
				continue
			}
			if n := f.linksNear(p, room/2); n < least {
				l.mark, least = p, n
			}
		}
		taken = append(taken, l.mark)
	}
}

func (f *figure) linksNear(p r2.Vec, distance float64) (n int) {
	for _, l := range f.Links {
		for t := 0.0; t <= 1; t += sampling {
			if r2.Norm(r2.Sub(p, l.curve.at(t))) < distance {
				n++
				break
			}
		}
	}
	return n
}

// frame sets the view to hold everything.
func (f *figure) frame() {
	const margin = 18
	var points []r2.Vec
	for _, b := range f.Boxes {
		points = append(points, r2.Add(b.at, r2.Scale(0.5, b.size)), r2.Sub(b.at, r2.Scale(0.5, b.size)))
	}
	for _, l := range f.Links {
		half := r2.Vec{X: 3.4 * float64(utf8.RuneCountInString(l.Label))}
		points = append(points, l.curve.at(0.25), l.curve.at(0.5), l.curve.at(0.75), r2.Add(l.mark, half), r2.Sub(l.mark, half))
	}
	all := bounds(points)
	f.View = rectangle{int(all.Min.X) - margin, int(all.Min.Y) - margin, int(all.Size().X) + 2*margin, int(all.Size().Y) + 2*margin}
}

// drawNetwork returns nil if there is nothing to draw.
func drawNetwork(n *Network, verdicts []Verdict) *figure {
	if n == nil || len(n.Nodes) == 0 {
		return nil
	}
	g := newGrouper(n).group(protagonists(verdicts))
	f := &figure{boxOf: g.boxOf}
	members := make([][]*Node, len(g.labels))
	for i, b := range g.boxOf {
		members[b] = append(members[b], &n.Nodes[i])
	}
	for i, nodes := range members {
		f.Boxes, f.Grouped = append(f.Boxes, boxFor(g.labels[i], nodes)), f.Grouped || len(nodes) > 1
		if f.Boxes[i].members = len(nodes); !nodes[0].External {
			f.Boxes[i].role = keeping(0)(nodes[0])
		}
		if within := int(g.sessions[i][i]); within > 0 {
			f.Boxes[i].Title += fmt.Sprintf(", with %s among them", Count(within, "session"))
		}
	}
	const maxCounted = 12 // links, past which the numbers on them are clutter
	var linkOf [maxBoxes][maxBoxes]int
	for a := range f.Boxes {
		for b := a + 1; b < len(f.Boxes); b++ {
			sessions := int(g.sessions[a][b])
			if sessions == 0 {
				continue
			}
			l := link{A: a, B: b, Shape: session, Title: fmt.Sprintf("%s – %s: %s", f.Boxes[a].Label, f.Boxes[b].Label, Count(sessions, "session"))}
			if sessions > 1 && g.links <= maxCounted && f.Boxes[b].Shape != neighbors {
				l.Label = "×" + grouped(sessions)
			}
			linkOf[a][b], f.Links = len(f.Links), append(f.Links, l)
		}
	}
	for _, v := range verdicts {
		for _, c := range v.Causes {
			for _, site := range f.boxWays(c.Sites) {
				status := &f.Boxes[site.From].Status
				if site.From != site.To {
					status = &f.Links[linkOf[site.From][site.To]].Status
				}
				*status = max(*status, c.Status)
			}
		}
	}
	f.arrange()
	for i := range f.Links {
		f.lay(&f.Links[i], 0, 14, -14, 28, -28, 44, -44, 64, -64)
	}
	f.spreadMarks()
	f.frame()
	return f
}

// boxWays returns the pairs of boxes that some ways lie between, each once and with the lesser first.
func (f *figure) boxWays(ways []Way) []Way {
	var all []Way
	for _, w := range ways {
		a, b := f.boxOf[w.From], f.boxOf[w.To]
		if pair := (Way{min(a, b), max(a, b)}); !slices.Contains(all, pair) {
			all = append(all, pair)
		}
	}
	return all
}

func boxFor(label string, nodes []*Node) box {
	first, devices := nodes[0], map[string]bool{}
	for _, n := range nodes {
		devices[deviceOf(n)] = true
	}
	switch {
	case len(nodes) > 1 && first.External:
		return newBox(neighbors, Count(len(nodes), "neighbor"), "")
	case len(nodes) > 1 && len(devices) == 1:
		return newBox(routers, deviceOf(first), Count(len(nodes), "VRF"))
	case len(nodes) > 1:
		return newBox(routers, label, Count(len(devices), "router"))
	case first.External:
		return newBox(neighbor, first.Name, first.About)
	}
	return newBox(router, first.Name, "")
}

// protagonists returns the nodes that most deserve a box of their own: where each cause is, and then its first witness.
func protagonists(verdicts []Verdict) []int {
	var causes []Cause
	for _, v := range verdicts {
		causes = append(causes, v.Causes...)
	}
	slices.SortStableFunc(causes, func(a, b Cause) int { return cmp.Compare(b.Status, a.Status) })
	var first, later []int
	for _, c := range causes {
		if len(c.Sites) > 0 {
			first = append(first, c.Sites[0].From, c.Sites[0].To)
		}
		if len(c.Cases) > 0 {
			for _, s := range c.Cases[0].Steps {
				later = append(later, s.Way.From, s.Way.To)
			}
		}
	}
	return append(first, later...)
}

// Count writes a number of things, with commas.
func Count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return grouped(n) + " " + noun + "s"
}

// grouped writes a number with commas.
func grouped(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", grouped(n/1000), n%1000)
}
