package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
)

// assumedCommands returns one assumption for each kind of global command that the readers do not know, with its first line.
// A hundred switches with one such command give one assumption.
func assumedCommands(net *network.Network) []assumptionJSON {
	type group struct {
		first   network.Assumed
		lines   int
		devices []string
	}
	var groups []*group
	byKeywords := map[string]*group{}
	for _, d := range net.Devices {
		for _, a := range d.Assumed {
			g := byKeywords[a.Keywords]
			if g == nil {
				g = &group{first: a}
				groups, byKeywords[a.Keywords] = append(groups, g), g
			}
			g.lines++
			if len(g.devices) == 0 || g.devices[len(g.devices)-1] != d.Name {
				g.devices = append(g.devices, d.Name)
			}
		}
	}
	var all []assumptionJSON
	for _, g := range groups {
		const named = 3
		at := strings.Join(g.devices[:min(len(g.devices), named)], ", ")
		if len(g.devices) > named {
			at += fmt.Sprintf(" and %d more", len(g.devices)-named)
		}
		holds := fmt.Sprintf("%q has no bearing on BGP", g.first.Keywords)
		if g.lines > 1 {
			holds += fmt.Sprintf(" (%d lines)", g.lines)
		}
		all = append(all, assumptionJSON{At: at, Holds: holds, File: g.first.Pos.Path(), Line: g.first.Pos.Line})
	}
	return all
}

// isCommand reports whether an assumption is about a command. Every property has those, so text tells them once.
func (a assumptionJSON) isCommand() bool { return a.File != "" }

// assumedCommands lists the assumptions about commands.
func (p *printer) assumedCommands(all []assumptionJSON) {
	const few = 10
	all = slices.DeleteFunc(slices.Clone(all), func(a assumptionJSON) bool { return !a.isCommand() })
	if len(all) == 0 {
		return
	}
	p.line(0)
	p.line(0, span{"Assumed of commands that lightyear does not know", yellow})
	shown := p.atMost(len(all), few)
	for _, a := range all[:shown] {
		p.linef(2, "%s:%d: assuming at %s: %s", a.File, a.Line, a.At, a.Holds)
	}
	if shown < len(all) {
		p.linef(2, "and %d more (--verbose lists all)", len(all)-shown)
	}
}
