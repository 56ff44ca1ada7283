package page

import (
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// maxSessions is how many sessions a page can look up. Each takes about 100 bytes.
const maxSessions = 80_000

// data is a network for the script, which describes each field. Strings are indexes into Texts, since most repeat.
type data struct {
	Texts    []string   `json:"texts"`
	Nodes    [][7]int   `json:"nodes"`
	Sessions [][15]int  `json:"sessions"`
	Policies [][][3]int `json:"policies"`
	Checks   [][5]int   `json:"checks"`
	Lists    [][]int    `json:"lists"`
	// Omitted counts the sessions that are left out.
	Omitted int `json:"omitted"`

	index map[string]int
}

func (d *data) text(s string) int {
	i, ok := d.index[s]
	if !ok {
		i = len(d.Texts)
		d.index[s], d.Texts = i, append(d.Texts, source.Printable(s))
	}
	return i
}

func newData(n *Network, f *figure) *data {
	d := &data{index: map[string]int{}, Sessions: [][15]int{}, Checks: [][5]int{}}
	for i, node := range n.Nodes {
		external := 0
		if node.External {
			external = 1
		}
		d.Nodes = append(d.Nodes, [...]int{d.text(node.Name), d.text(node.About), external, f.boxOf[i], d.text(node.File), int(node.Line), node.Checks})
	}
	for _, list := range n.Policies {
		policies := [][3]int{}
		for _, p := range list {
			policies = append(policies, [...]int{d.text(p.Text), d.text(p.File), int(p.Line)})
		}
		d.Policies = append(d.Policies, policies)
	}
	known, troubled := map[Check]int{}, make([]bool, len(n.Checks))
	for i, checks := range n.Checks {
		list := []int{}
		for _, c := range checks {
			if _, ok := known[c]; !ok {
				known[c], d.Checks = len(d.Checks), append(d.Checks, [...]int{c.Verdict, d.text(c.Name), d.text(c.Text), int(c.Status), c.Cause})
			}
			list, troubled[i] = append(list, known[c]), troubled[i] || c.Cause >= 0
		}
		d.Lists = append(d.Lists, list)
	}
	// Past the limit, sessions with findings come first.
	for _, first := range []bool{true, false} {
		for _, s := range n.Sessions {
			switch {
			case first != (len(n.Sessions) <= maxSessions || troubled[s.Ends[0].Checks] || troubled[s.Ends[1].Checks]):
			case len(d.Sessions) >= maxSessions && !n.Everything:
				d.Omitted++
			default:
				d.Sessions = append(d.Sessions, d.session(s))
			}
		}
	}
	return d
}

func (d *data) session(s Session) (row [15]int) {
	row[0] = d.text(s.Kind)
	for i, e := range s.Ends {
		copy(row[1+7*i:], []int{e.Node, d.text(e.Neighbor), d.text(e.File), int(e.Line), e.Import, e.Export, e.Checks})
	}
	return row
}
