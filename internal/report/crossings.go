package report

import (
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// crossingJSON is an edge between VRFs, or a copy of one VRF's own routes in another. Its line is the importer's.
type crossingJSON struct {
	From   string   `json:"from"`
	To     string   `json:"to"`
	By     string   `json:"by"`
	Remote bool     `json:"remote"`
	Stray  bool     `json:"stray"`
	Family string   `json:"family,omitempty"`
	Export []string `json:"export"`
	Import []string `json:"import"`
	File   string   `json:"file"`
	Line   int32    `json:"line"`
}

func crossingDocuments(net *network.Network) []crossingJSON {
	all := []crossingJSON{}
	for _, e := range net.Edges {
		c := e.Crossing()
		for _, f := range route.Families {
			if c != nil && e.Carries(f) {
				all = append(all, crossingJSON{
					From: e.From(), To: e.To(), By: c.By, Remote: c.Remote, Stray: c.Stray, Family: f.String(), File: e.Receiver.Pos.Path(), Line: e.Receiver.Pos.Line,
					Export: rm.Names([]string{}, e.Sender.Families[f].Out.Map), Import: rm.Names([]string{}, e.Receiver.Families[f].In.Map),
				})
			}
		}
	}
	for _, r := range net.Routers {
		listed := map[*network.Router]bool{}
		for _, o := range r.Origins {
			if maker := net.VRF(r.Device, o.CopiedFrom); maker != nil && !listed[maker] {
				listed[maker] = true
				all = append(all, crossingJSON{From: maker.Name, To: r.Name, By: "copy", Export: []string{}, Import: rm.Names([]string{}, o.Policy), File: o.Pos.Path(), Line: o.Pos.Line})
			}
		}
	}
	return all
}

// crossings lists the edges that the configurations ask for, and counts the others.
func (p *printer) crossings(all []crossingJSON) {
	rows, strays := [][]span{cells(faint, "from VRF", "to VRF", "by", "family", "export", "import")}, 0
	for _, c := range all {
		if c.Stray {
			strays++
		} else {
			rows = append(rows, cells(plain, c.From, c.To, c.By, c.Family, strings.Join(c.Export, ","), strings.Join(c.Import, ",")))
		}
	}
	if len(all) > 0 {
		p.line(0)
	}
	if len(rows) > 1 {
		p.table(0, rows)
	}
	if strays > 0 {
		p.linef(0, "A route that already has another VRF's target may keep it, which opens %s between VRFs; --format json lists them.", count(strays, "more way"))
	}
}
