package report

import (
	"github.com/lightyear-bgp/lightyear/internal/analysis/diff"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

type diffJSON struct {
	Version     int              `json:"version"`
	Status      string           `json:"status"`
	Partial     bool             `json:"partial,omitempty"`
	Differences []differenceJSON `json:"differences"`
	Unknowns    []differenceJSON `json:"unknowns"`
	Warnings    []noteJSON       `json:"warnings"`
	Stats       diffStatsJSON    `json:"stats"`
}

type diffStatsJSON struct {
	Routers   int `json:"routers"`
	Neighbors int `json:"neighbors"`
	Compared  int `json:"compared"`
	workJSON
}

type differenceJSON struct {
	Kind       string       `json:"kind"`
	Check      string       `json:"check"`
	Router     string       `json:"router"`
	Neighbor   string       `json:"neighbor,omitempty"`
	From       string       `json:"from"`
	To         string       `json:"to"`
	Message    string       `json:"message"`
	Attributes []string     `json:"attributes,omitempty"`
	Input      *route.JSON  `json:"input,omitempty"`
	Old        *outcomeJSON `json:"old,omitempty"`
	New        *outcomeJSON `json:"new,omitempty"`
	Reasons    []noteJSON   `json:"reasons,omitempty"`
}

type outcomeJSON struct {
	Action string      `json:"action,omitempty"`
	Policy string      `json:"policy,omitempty"`
	File   string      `json:"file,omitempty"`
	Line   int32       `json:"line,omitempty"`
	Output *route.JSON `json:"output,omitempty"`
	Lines  []quotation `json:"lines,omitempty"`
}

func diffDocument(r *diff.Report) diffJSON {
	j := diffJSON{
		Version: Version, Status: diff.Word(r.Status), Partial: r.Device != "", Differences: []differenceJSON{}, Unknowns: []differenceJSON{},
		Warnings: notesJSON(r.Warnings), Stats: diffStatsJSON{r.Routers, r.Sessions, r.Pairs, workOf(r.Counts)},
	}
	for i := range r.Differences {
		if d := &r.Differences[i]; d.Status == verdict.Failed {
			j.Differences = append(j.Differences, differenceDocument(d))
		} else {
			j.Unknowns = append(j.Unknowns, differenceDocument(d))
		}
	}
	return j
}

func differenceDocument(d *diff.Difference) differenceJSON {
	j := differenceJSON{
		Kind: d.Kind.String(), Check: d.Check.String(), Router: d.Router, From: d.Router, To: d.Router, Message: diffHeadline(d),
		Attributes: attributeNames(d.Attrs), Old: outcomeDocument(d, diff.Old), New: outcomeDocument(d, diff.New), Reasons: notesJSON(d.Reasons),
	}
	if n := d.Neighbor; n != nil {
		other := n.Name()
		if j.Neighbor = other; n.Peer != nil {
			other = n.Peer.Router.Name
		}
		if d.Check == diff.Import || d.Check == diff.Session && n.Crossing != nil {
			j.From = other
		} else {
			j.To = other
		}
	}
	if d.Input != nil {
		input := &rm.State{Route: *d.Input}
		if d.Check == diff.Originate { // nothing comes before it
			for _, side := range d.Sides {
				if side.Output != nil {
					input = side.Output
				}
			}
		}
		j.Input = routeDocument(input, diffMatters(d), nil)
	}
	return j
}

func outcomeDocument(d *diff.Difference, side int) *outcomeJSON {
	o := d.Sides[side]
	if !o.Pos.Known() && !o.Replayed {
		return nil
	}
	j := &outcomeJSON{Policy: o.Policy, File: o.Pos.Path(), Line: o.Pos.Line}
	if o.Replayed {
		j.Action, j.Output, j.Lines = [...]string{"deny", "permit"}[index(o.Output != nil)], routeDocument(o.Output, d.Attrs, nil), outcomeLines(d, side)
	}
	return j
}
