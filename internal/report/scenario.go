package report

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/netip"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/search"
)

// scenarioJSON is a run in which BGP settles without the route.
type scenarioJSON struct {
	Prefix        string             `json:"prefix"`
	Announcements []announcementJSON `json:"announcements"`
	// Down names each session that is down, as simulate's --fail takes it.
	Down    []string `json:"down"`
	Command string   `json:"command"`
}

// announcementJSON is an entry of an announcement file.
type announcementJSON struct {
	From     string     `json:"from"`
	To       string     `json:"to"`
	Route    route.JSON `json:"route"`
	Withdraw bool       `json:"withdraw,omitempty"`
	RouterID netip.Addr `json:"router_id,omitzero"`
}

func scenarioDocument(s *search.Scenario, configs string) *scenarioJSON {
	if s == nil {
		return nil
	}
	j := &scenarioJSON{Prefix: s.Prefix.String(), Announcements: []announcementJSON{}, Down: []string{}}
	words := []string{"lightyear simulate --configs", shellWord(configs)}
	for _, a := range s.Announcements {
		plain := route.New(s.Prefix)
		unusual := a.Route.Differences(&plain) & route.AttrsOf(route.NextHop, route.RPKI)
		entry := announcementJSON{a.From.Name(), a.From.Router.Name, a.Route.JSON(unusual), a.Withdraw, a.RouterID}
		j.Announcements = append(j.Announcements, entry)
		text, _ := json.Marshal(entry) // strings and numbers always can be
		words = append(words, "--announce", shellWord(string(text)))
	}
	for _, e := range s.Down {
		n := cmp.Or(e.Sender, e.Receiver)
		session := n.Router.Name + " -> " + n.Name()
		j.Down = append(j.Down, session)
		words = append(words, "--fail", shellWord(session))
	}
	if s.Seed != 1 {
		words = append(words, fmt.Sprint("--seed ", s.Seed))
	}
	j.Command = strings.Join(append(words, "--sent --explain", j.Prefix), " ")
	return j
}
