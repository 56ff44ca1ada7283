package config

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

const howToSettle = `name its dialect with --dialect, or with "dialect" in the property file`

// readAs reads a file in the dialect that fits. Where several do, the device may behave as any that can read it.
func readAs(file *source.File, found detection) (*network.Device, error) {
	var readings []*network.Device
	var names []string
	var refusal error
	for _, fit := range found.fits {
		if d, err := fit.read(file); err == nil {
			readings, names = append(readings, d), append(names, fit.name)
		} else {
			refusal = cmp.Or(refusal, err)
		}
	}
	if len(readings) == 0 {
		return nil, refusal
	}
	d := readings[0]
	if found.sure {
		return d, nil
	}
	note := fmt.Sprintf("the file is read as %s on little evidence; %s", d.Dialect, howToSettle)
	if last := len(names) - 1; last > 0 {
		note = fmt.Sprintf("the file fits %s and %s, so each reading is allowed for; %s", strings.Join(names[:last], ", "), names[last], howToSettle)
	} else if cautious := found.fits[0].cautious; cautious != nil && len(found.fits) == 1 {
		other, err := cautious(file)
		if err != nil {
			return nil, err
		}
		readings = append(readings, other)
	}
	d.Warnings = append(warningsOf(readings), source.Note{Pos: found.pos, Message: note})
	for _, other := range readings[1:] {
		// Each has a doubt of its own, or the choice would be between two readings only.
		if err := merge(d, other, &rm.Doubt{Pos: found.pos, Reason: note}); err != nil {
			return nil, err
		}
	}
	return d, nil
}

// merge lets a device also behave as another reading of its file.
func merge(d, other *network.Device, doubt *rm.Doubt) error {
	sameNeighbors := func(a, b *network.Router) bool {
		return a.VRF == b.VRF && slices.EqualFunc(a.Neighbors, b.Neighbors, func(m, n *network.Neighbor) bool { return m.Pos == n.Pos })
	}
	if !slices.EqualFunc(d.Routers, other.Routers, sameNeighbors) || len(d.Policies) != len(other.Policies) {
		return source.Errorf(doubt.Pos, "the file fits %s and %s, which read different neighbors from it; %s", d.Dialect, other.Dialect, howToSettle)
	}
	for i, r := range d.Routers {
		mergeRouter(r, other.Routers[i], doubt)
	}
	d.AllowForVRFsOf(other, doubt)
	for name, p := range d.Policies {
		either := rm.Inline(rm.If{Cond: rm.Unknown{Doubt: doubt}, Then: rm.Through(other.Policies[name].Policy), Else: rm.Through(p.Policy)})
		either.Name, either.Pos = name, p.Policy.Pos
		p.Policy = either
		d.Policies[name] = p
	}
	d.AllAddresses = false
	d.Unsupported = append(d.Unsupported, other.Unsupported...)
	for _, a := range other.Assumed {
		if !slices.Contains(d.Assumed, a) {
			d.Assumed = append(d.Assumed, a)
		}
	}
	return nil
}

// warningsOf returns the warnings of all readings, and says whose they are unless all have them.
func warningsOf(readings []*network.Device) []source.Note {
	var notes []source.Note
	readers := map[source.Note][]string{}
	for _, d := range readings {
		for _, n := range source.Sorted(d.Warnings) {
			if readers[n] == nil {
				notes = append(notes, n)
			}
			readers[n] = append(readers[n], d.Dialect)
		}
	}
	for i, n := range notes {
		if len(readers[n]) < len(readings) {
			notes[i].Message = fmt.Sprintf("read as %s: %s", strings.Join(readers[n], " or "), n.Message)
		}
	}
	return notes
}

func mergeRouter(r, other *network.Router, doubt *rm.Doubt) {
	for i, n := range r.Neighbors {
		n.Settings = orElse(n.Settings, &network.Reading{Doubt: doubt, Settings: other.Neighbors[i].Settings, Router: other})
	}
	// An origin that both readings have is certain.
	for _, o := range other.Origins {
		at := slices.IndexFunc(r.Origins, func(p *network.Origin) bool {
			return p.Pos == o.Pos && rm.Summarize(p.Seeds).Hash == rm.Summarize(o.Seeds).Hash
		})
		if at >= 0 {
			both := r.Origins[at]
			both.Policy = rm.Inline(rm.If{Cond: rm.Unknown{Doubt: doubt}, Then: rm.Through(o.Policy), Else: rm.Through(both.Policy)})
		} else {
			o.Seeds = &rm.Predicate{Cond: rm.All{o.Seeds, rm.Unknown{Doubt: doubt}}}
			r.Origins = append(r.Origins, o)
		}
	}
}

// orElse returns a copy of the settings with one more reading.
func orElse(s *network.Settings, reading *network.Reading) *network.Settings {
	amended := *s
	if amended.Or = reading; s.Or != nil {
		amended.Or = &network.Reading{Doubt: s.Or.Doubt, Settings: orElse(s.Or.Settings, reading), Router: s.Or.Router}
	}
	return &amended
}
