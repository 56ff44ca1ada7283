package render

import (
	"bufio"
	_ "embed"
	"fmt"
	"html/template"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/protocol/engine"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
	"github.com/lightyear-bgp/lightyear/internal/report"
)

var (
	//go:embed page.html
	pageTemplate string
	//go:embed page.css
	pageStyle string
	//go:embed page.js
	pageScript string
)

// The sizes of the drawings, in their own units.
const (
	plotWidth, plotHeight = 300, 90
	ringRadius            = 130
	// mostDrawnNodes is how many fit on the ring.
	mostDrawnNodes = 40
)

type page struct {
	Status, Summary string
	Files           string
	Grounds         []string
	// Details is the text report of the cycle, the explanations and the warnings. Tables is that of the last tables.
	Details, Tables string
	Plots           []plot
	End             string
	Nodes           []drawnNode
	Course          course
	Style           template.CSS
	Script          template.JS
}

type plot struct{ Title, Top, Path string }

type drawnNode struct {
	Name string
	X, Y int
}

// course is what the script steps through.
type course struct {
	Steps   []pageStep `json:"steps"`
	Partial bool       `json:"partial"`
	// Nodes names them. A change has a place in it.
	Nodes []string `json:"nodes"`
}

type pageStep struct {
	Time string `json:"time"`
	// X is the step's place in the plots.
	X       float64      `json:"x"`
	Changes []pageChange `json:"changes"`
}

type pageChange struct {
	Added bool   `json:"added"`
	Table string `json:"table"`
	Text  string `json:"text"`
	Node  int    `json:"node"`
	// To is the far end of a link, or -1 if the row is none.
	To int `json:"to"`
}

func runPage(out report.Output, o Outcome) error {
	t, err := template.New("page").Parse(pageTemplate)
	if err != nil {
		return err
	}
	end := time.Millisecond
	if n := len(o.Course.Samples); n > 0 {
		end = max(end, o.Course.Samples[n-1].Time)
	}
	var paths []string
	for _, file := range o.Program.Files {
		paths = append(paths, file.Path)
	}
	p := page{
		Status: string(o.Status), Summary: summary(o.Result), Files: strings.Join(paths, ", "), Grounds: grounds(o.Result),
		End: seconds(end), Course: courseOf(o.Result, end), Nodes: ring(o.Nodes),
		Style: template.CSS(pageStyle), Script: template.JS(pageScript), //nolint:gosec // both are this package's own files
		Plots: []plot{
			plotOf("Messages sent", o.Course.Samples, end, func(s engine.Sample) int64 { return s.Messages }),
			plotOf("Bytes sent", o.Course.Samples, end, func(s engine.Sample) int64 { return s.Bytes }),
			plotOf("Rows in the tables", o.Course.Samples, end, func(s engine.Sample) int64 { return int64(s.Rows) }),
		},
	}
	p.Tables = asText(out, func(text *printer) { text.tables(o) })
	p.Details = asText(out, func(text *printer) {
		if o.Cycle != nil {
			text.cycle(o)
		}
		if o.Asked != nil {
			text.explanations(o)
		}
		text.warnings(o.Warnings)
	})
	return t.Execute(out.To, p)
}

func asText(out report.Output, write func(*printer)) string {
	var text strings.Builder
	p := &printer{w: bufio.NewWriter(&text), verbose: out.Verbose}
	write(p)
	_ = p.w.Flush() // a Builder takes everything
	return strings.TrimSpace(text.String())
}

func plotX(at, end time.Duration) float64 {
	return math.Round(10*plotWidth*float64(at)/float64(end)) / 10
}

func plotOf(title string, samples []engine.Sample, end time.Duration, of func(engine.Sample) int64) plot {
	var top int64
	for _, s := range samples {
		top = max(top, of(s))
	}
	path := fmt.Appendf(nil, "M0 %d", plotHeight)
	for _, s := range samples {
		path = fmt.Appendf(path, "H%gV%.1f", plotX(s.Time, end), plotHeight*(1-float64(of(s))/float64(max(top, 1))))
	}
	return plot{title, fmt.Sprint(top), fmt.Sprintf("%sH%d", path, plotWidth)}
}

func ring(nodes []value.Value) []drawnNode {
	if len(nodes) > mostDrawnNodes {
		return nil
	}
	var drawn []drawnNode
	for i, name := range nodes {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(len(nodes)))
		drawn = append(drawn, drawnNode{name.String(), int(ringRadius * sin), int(-ringRadius * cos)})
	}
	return drawn
}

func courseOf(r *engine.Result, end time.Duration) course {
	c := course{Steps: []pageStep{}, Nodes: []string{}, Partial: r.Course.Partial}
	places := map[value.Value]int{}
	for i, name := range r.Nodes {
		places[name] = i
		c.Nodes = append(c.Nodes, name.String())
	}
	for i, change := range r.Course.Changes {
		if i == 0 || change.Time != r.Course.Changes[i-1].Time {
			c.Steps = append(c.Steps, pageStep{Time: seconds(change.Time), X: plotX(change.Time, end)})
		}
		t, to := change.Tuple, -1
		if slices.Contains([]string{engine.LinkRelation, "label"}, t.Relation) && t.Location == 0 && len(t.Args) > 1 {
			if place, ok := places[t.Args[1]]; ok {
				to = place
			}
		}
		step := &c.Steps[len(c.Steps)-1]
		step.Changes = append(step.Changes, pageChange{change.Added, t.Relation, t.String(), places[t.Node()], to})
	}
	return c
}
