package invariants

import (
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// This file holds the keys that say how to read the configurations.

// Dialect names the dialect of the files that a glob matches or, without one, of all.
type Dialect struct {
	Glob, Dialect string
	Pos           source.Pos
}

func readDialects(n *node) ([]Dialect, error) {
	switch {
	case n.IsEmpty():
		return nil, nil
	case n.IsScalar():
		return []Dialect{{Dialect: n.Text, Pos: n.Pos}}, nil
	case !n.IsMap():
		return nil, n.Errorf(`dialect must be a name, or a map from globs to names, such as {"edge-*": eos}`)
	}
	var all []Dialect
	for glob, name := range n.Entries {
		if _, err := scalar(name, "a dialect"); err != nil {
			return nil, err
		}
		all = append(all, Dialect{glob.Text, name.Text, name.Pos})
	}
	return all, nil
}

func readSessions(n *node) ([]network.Pairing, error) {
	var all []network.Pairing
	for _, session := range n.List() {
		p := network.Pairing{Pos: session.Pos}
		if !session.IsMap() || len(session.Items) != 2*len(p.Ends) {
			return nil, session.Errorf("a session is two routers, each with the neighbor that its configuration names, such as {R1: 192.0.2.2, R2: 192.0.2.1}")
		}
		for i := range p.Ends {
			neighbor, err := scalar(session.Items[2*i+1], "a neighbor")
			if err != nil {
				return nil, err
			}
			p.Ends[i] = network.SessionEnd{Router: session.Items[2*i].Text, Neighbor: neighbor.Value}
		}
		all = append(all, p)
	}
	return all, nil
}

// readingEntries returns the keys and values that say again how the configurations are read.
func (f *File) readingEntries() []*node {
	sessions := listOf()
	for _, p := range f.Sessions {
		sessions.Items = append(sessions.Items, mapOf().With(p.Ends[0].Router, scalarOf(p.Ends[0].Neighbor)).With(p.Ends[1].Router, scalarOf(p.Ends[1].Neighbor)))
	}
	return []*node{scalarOf("dialect"), DialectsNode(f.Dialects), scalarOf("release"), ReleasesNode(f.Releases), scalarOf("sessions"), sessions}
}

// DialectsNode returns the value of "dialect" that says the same as some rules.
func DialectsNode(dialects []Dialect) *node {
	globs := mapOf()
	for _, d := range dialects {
		if d.Glob == "" && len(globs.Items) == 0 {
			return scalarOf(d.Dialect)
		} else if d.Glob == "" {
			d.Glob = "*"
		}
		if globs.Get(d.Glob) == nil {
			globs = globs.With(d.Glob, scalarOf(d.Dialect))
		}
	}
	return globs
}
