package invariants

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Waiver accepts some findings of some properties. It changes no verdict, only whether a run passes as a gate.
type Waiver struct {
	Pos      source.Pos
	Property string // a name or a glob
	Reason   string
	// Expires is the last day on which it applies, as 2006-01-02, or "".
	Expires string
	// Fingerprint, if not empty, confines it to one finding.
	Fingerprint string
	// Nowhere says why its location is not in the network, if it is not.
	Nowhere string

	at   *Location
	fits func(name string) bool
}

// IsFor reports whether the waiver is about a property.
func (w *Waiver) IsFor(p *Property) bool { return p.Name == w.Property || w.fits(p.Name) }

// Uncovered is the name that stands in a waiver's "property" for the sessions that no property speaks of.
const Uncovered = "uncovered"

// IsForUncovered reports whether the waiver is about such sessions.
func (w *Waiver) IsForUncovered() bool { return w.fits(Uncovered) }

// CoversVacuity reports whether it accepts that a property is vacuous. It has to cover all that the property is about.
func (w *Waiver) CoversVacuity(net *network.Network, p *Property, fingerprint string) bool {
	if w.CoversAll(net, fingerprint) {
		return true
	}
	about := p.SpeaksOf()
	switch {
	case p.Sessions != nil:
		about = func(e *network.Edge) bool { return p.Sessions.Picks(e) != No }
	case p.At != nil && len(p.At.edges) > 0:
		about = func(e *network.Edge) bool { return p.At.Edge(e) != No }
	}
	edges := slices.DeleteFunc(slices.Clone(net.Edges), func(e *network.Edge) bool { return !about(e) })
	missed := func(e *network.Edge) bool { return !w.Covers(cmp.Or(e.Sender, e.Receiver).Router, e, fingerprint) }
	return len(edges) > 0 && !slices.ContainsFunc(edges, missed)
}

// Covers reports whether it is about a router's check, on an edge if that is not nil.
func (w *Waiver) Covers(r *network.Router, e *network.Edge, fingerprint string) bool {
	return w.Nowhere == "" && (w.Fingerprint == "" || w.Fingerprint == fingerprint) &&
		(w.at == nil || w.at.Router(r) || e != nil && w.at.Edge(e) == Yes)
}

// CoversInlet reports whether it names the session on which a finding's route came in, wherever that route went from there.
func (w *Waiver) CoversInlet(e *network.Edge, fingerprint string) bool {
	return w.Nowhere == "" && (w.Fingerprint == "" || w.Fingerprint == fingerprint) &&
		w.at != nil && e != nil && e.Sender == nil && w.at.Edge(e) == Yes
}

// CoversAll reports whether it is about a finding of the whole network. That belongs to no router, so "at" has to pick every one.
func (w *Waiver) CoversAll(net *network.Network, fingerprint string) bool {
	if w.Fingerprint != "" {
		return w.Nowhere == "" && w.Fingerprint == fingerprint
	}
	return !slices.ContainsFunc(net.Routers, func(r *network.Router) bool { return !w.Covers(r, nil, fingerprint) })
}

// HasExpired reports whether a day, as 2006-01-02, is after its last.
func (w *Waiver) HasExpired(today string) bool { return w.Expires != "" && today > w.Expires }

// HasWaivers reports whether the file has any, in which case its report depends on the date.
func (f *File) HasWaivers() bool {
	return slices.ContainsFunc(f.sections, func(section *node) bool { return !section.Get("waivers").IsEmpty() })
}

var fingerprint = regexp.MustCompile(`^[0-9a-f]{32}$`)

func (r *reader) waivers(f *File) ([]*Waiver, error) {
	var all []*Waiver
	for _, section := range f.sections {
		for _, n := range section.Get("waivers").List() {
			w, err := r.waiver(n)
			if err != nil {
				return nil, err
			}
			all = append(all, w)
		}
	}
	return all, nil
}

func (r *reader) waiver(n *node) (*Waiver, error) {
	if err := n.Keys("a waiver", "property!", "reason!", "at", "fingerprint", "expires"); err != nil {
		return nil, err
	}
	w := &Waiver{Pos: n.Pos}
	for _, field := range []struct {
		key string
		to  *string
	}{{"property", &w.Property}, {"reason", &w.Reason}, {"fingerprint", &w.Fingerprint}, {"expires", &w.Expires}} {
		if value := n.Get(field.key); value != nil {
			if *field.to = strings.TrimSpace(value.Text); !value.IsScalar() || *field.to == "" {
				return nil, value.Errorf("a waiver's %s is a text that is not empty", field.key)
			}
		}
	}
	if _, err := time.Parse(time.DateOnly, w.Expires); err != nil && w.Expires != "" {
		return nil, n.Get("expires").Errorf("%q is not a date; write it as year-month-day, such as 2027-01-31", w.Expires)
	}
	if w.Fingerprint != "" && !fingerprint.MatchString(w.Fingerprint) {
		return nil, n.Get("fingerprint").Errorf("a fingerprint is 32 hexadecimal digits, as in the JSON report")
	}
	w.fits = glob(w.Property)
	if n.Get("at").IsEmpty() {
		if w.Fingerprint == "" {
			return nil, n.Errorf(`a waiver needs "at" or "fingerprint"; for every finding of the property, write "at: routers"`)
		}
		return w, nil
	}
	// Removing a neighbor must not stop the gate, so a location that is gone only makes the waiver stale.
	var err error
	w.at, err = r.selectors.location(n.Get("at"))
	if bad, ok := errors.AsType[*source.Error](err); ok {
		w.Nowhere, err = bad.Message, nil
	}
	return w, err
}
