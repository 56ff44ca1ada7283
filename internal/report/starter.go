package report

import (
	"fmt"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/analysis/starter"
)

type starterJSON struct {
	Version int `json:"version"`
	// Props is the path of the file or, where none was written, Text is its content.
	Props      string               `json:"props,omitempty"`
	Text       string               `json:"text,omitempty"`
	Routers    int                  `json:"routers"`
	Sessions   map[starter.Role]int `json:"sessions"`
	Properties []string             `json:"properties"`
	Guesses    []string             `json:"guesses"`
}

// Starter writes a summary of the draft that was written to a path or, without a path, the draft itself.
func Starter(out Output, d *starter.Draft, path string) error {
	document := func() starterJSON {
		j := starterJSON{Version, path, "", d.Routers, map[starter.Role]int{}, d.Properties, append([]string{}, d.Guesses...)}
		for _, r := range d.Roles {
			j.Sessions[r.Role] = r.Sessions
		}
		if path == "" {
			j.Text = d.Text
		}
		return j
	}
	return write(out, document, func(p *printer) {
		if path == "" {
			for line := range strings.Lines(d.Text) {
				p.linef(0, "%s", strings.TrimSuffix(line, "\n"))
			}
			return
		}
		p.linef(0, "Wrote %s for %s to %s.", count(len(d.Properties), "property"), count(d.Routers, "router"), path)
		var roles []string
		for _, r := range d.Roles {
			roles = append(roles, fmt.Sprintf("%s %d", r.Role, r.Sessions))
		}
		if roles != nil {
			p.linef(0, "Sessions by role: %s.", strings.Join(roles, ", "))
		}
		for _, guess := range d.Guesses {
			p.line(0, span{"Guess: ", yellow}, span{text: guess + "."})
		}
		p.linef(0, "Next: lightyear verify --props %s", path)
	})
}
