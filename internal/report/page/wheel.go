package page

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/spatial/r2"
)

// drawnWheel is a wheel as the template needs it. The first box is the destination.
type drawnWheel struct {
	// Figure is nil if the wheel is too large to draw.
	Figure *figure
	Steps  []Step
}

func drawWheel(w *Wheel) (drawn drawnWheel) {
	names, boxOf := []string{w.Destination}, map[string]int{}
	var links []link
	join := func(a, b int, s shape, label string) {
		if i := slices.IndexFunc(links, func(l link) bool { return l.A == a && l.B == b }); i < 0 {
			links = append(links, link{A: a, B: b, Shape: s, Title: label})
		} else if label != "" {
			links[i].Title = strings.TrimPrefix(links[i].Title+"; "+label, "; ")
		}
	}
	for _, p := range w.Pivots {
		step, label := Step{Title: p.Text, Lines: p.Lines}, p.Preferred
		for i, name := range p.Rim {
			if boxOf[name] == 0 {
				boxOf[name], names = len(names), append(names, name)
			}
			if step.rim = append(step.rim, boxOf[name]); len(names) > maxBoxes {
				continue
			}
			if i == 0 {
				join(boxOf[name], 0, spoke, p.Own)
			} else if from := step.rim[i-1]; from != boxOf[name] {
				join(from, boxOf[name], rim, label)
				label = ""
			}
		}
		drawn.Steps = append(drawn.Steps, step)
	}
	if len(names) <= maxBoxes {
		drawn.Figure = layWheel(names, links)
	}
	return drawn
}

// Rim returns the boxes that a step of a wheel lights up.
func (s Step) Rim() string { return strings.Trim(fmt.Sprint(s.rim), "[]") }

func layWheel(names []string, links []link) *figure {
	const longest = 26
	f := &figure{Links: links}
	for i := range links {
		links[i].Label = shortened(links[i].Title, longest, longest/2)
	}
	widest := 0.0
	for _, name := range names {
		b := newBox(router, name, "")
		f.Boxes, widest = append(f.Boxes, b), max(widest, b.size.X)
	}
	f.Boxes[0].Shape = neighbor
	around := float64(len(names) - 1)
	radius := max(150, 1.2*widest+60, around*(widest+50)/(2*math.Pi))
	for i := range f.Boxes[1:] {
		f.Boxes[i+1].at = onCircle(2*math.Pi*float64(i)/around, radius)
	}
	for i := range f.Links {
		l := &f.Links[i]
		f.lay(l, outward(f.Boxes[l.A].at, f.Boxes[l.B].at, radius))
	}
	f.spreadMarks()
	f.frame()
	return f
}

// outward returns the bend that takes a link along the rim, or none for one to the hub.
// Two links between the same nodes do not meet, since one that goes counterclockwise stays further in.
func outward(from, to r2.Vec, radius float64) float64 {
	if from == (r2.Vec{}) || to == (r2.Vec{}) {
		return 0
	}
	gap := radius - r2.Norm(between(from, to, 0.5))
	if r2.Cross(from, to) < -1e-6 {
		return -0.55 * gap
	}
	return 0.95 * gap
}
