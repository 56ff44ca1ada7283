package show

import (
	_ "embed"
	"html/template"
	"io"
	"slices"
	"unicode/utf8"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/protocol/prove"
)

//go:embed page.html
var pageTemplate string

type page struct {
	*prove.Result
	Sections []section
}

type section struct {
	*prove.Claim
	Summary     string
	Explanation []string
	Diagram     *diagram
}

// diagram is a sequence diagram: a lifeline for each node, and an arrow for each message.
type diagram struct {
	story
	Scenario      string
	Width, Height int
	Lifelines     []lifeline
	Arrows        []arrow
	Last          arrow
}

type lifeline struct {
	Name      string
	X         int
	Dishonest bool
}

type arrow struct {
	step
	X1, X2, Left, Y int
}

// The measures of a diagram, in pixels.
const (
	marginWidth = 110
	columnWidth = 190
	headHeight  = 70
	rowHeight   = 42
	letterWidth = 8
)

func writeHTML(to io.Writer, result *prove.Result) error {
	p := page{Result: result}
	for _, c := range claims(result) {
		s := section{Claim: c, Summary: summary(c)}
		if c.Attack != nil {
			s.Diagram = draw(c)
		} else if c.Status == verdict.Unknown {
			s.Explanation = explanation(c, result.Nodes)
		}
		p.Sections = append(p.Sections, s)
	}
	t, err := template.New("page").Parse(pageTemplate)
	if err != nil {
		return err
	}
	return t.Execute(to, p)
}

func draw(c *prove.Claim) *diagram {
	d := &diagram{story: tell(c), Scenario: c.Attack.String()}
	x := func(node string) int { return marginWidth + columnWidth*slices.Index(d.Nodes, node) }
	for _, node := range c.Attack.Nodes {
		d.Lifelines = append(d.Lifelines, lifeline{node.String(), x(node.String()), slices.Contains(c.Attack.Dishonest, node)})
	}
	d.Width = columnWidth * len(d.Nodes)
	place := func(s step, to string) arrow {
		a := arrow{s, x(s.From), x(to), min(x(s.From), x(to)), headHeight + rowHeight*len(d.Arrows)}
		d.Width = max(d.Width, a.Left+letterWidth*(utf8.RuneCountInString(s.Tuple)+len("  derives ")))
		return a
	}
	for _, m := range d.Messages {
		d.Arrows = append(d.Arrows, place(m, m.To))
	}
	d.Last = place(d.End, d.End.From)
	d.Height = d.Last.Y + rowHeight/2
	return d
}
