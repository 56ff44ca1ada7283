package patch

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/network/amend"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// routeMaps edits FRR and IOS. It puts a clause that denies in front of the session's route-map.
// A session that has none, or must not change the one that it shares, gets a new one.
type routeMaps struct {
	text
	isFRR   bool
	clauses map[string][]clause // by route-map, in the order of their numbers
	// neighborLines holds the lines about each neighbor or group, in the file's order.
	neighborLines map[subject][]int
	// definitions is the line in front of which lists and new route-maps go.
	definitions int
	indent      string
	usesExit    bool
}

// clause is the lines from first up to end.
type clause struct{ number, first, end int }

// subject is whom a "neighbor" line is about, and where it stands.
type subject struct {
	name, vrf string
	family    route.Family
}

func newRouteMaps(d *network.Device) *routeMaps {
	e := &routeMaps{
		text: textOf(d), isFRR: d.Dialect == "frr", indent: " ", definitions: -1,
		clauses: map[string][]clause{}, neighborLines: map[subject][]int{},
	}
	firstRouter := -1
	var outer, here *subject // nil outside unicast BGP
	for i, line := range e.lines {
		words := strings.Fields(line)
		switch {
		case len(words) == 0:
		case words[0] == "route-map" && len(words) >= 2:
			e.noteClause(i, words)
		case words[0] == "router":
			outer, here = nil, nil
			if len(words) > 1 && words[1] == "bgp" {
				outer = &subject{vrf: wordAfter("vrf", words, network.DefaultVRF)}
				here = outer
				if firstRouter < 0 {
					firstRouter = i
				}
			}
		case words[0] == "address-family" && outer != nil:
			here = addressFamily(words, outer.vrf)
		case words[0] == "exit-address-family":
			here = outer
		case words[0] == "neighbor" && len(words) > 2 && here != nil:
			about := subject{canonical(words[1]), here.vrf, here.family}
			e.neighborLines[about] = append(e.neighborLines[about], i)
		}
	}
	if e.definitions < 0 {
		e.definitions = firstRouter
	}
	return e
}

func wordAfter(keyword string, words []string, fallback string) string {
	if i := slices.Index(words, keyword); i >= 0 && i+1 < len(words) {
		return words[i+1]
	}
	return fallback
}

func addressFamily(words []string, vrf string) *subject {
	if len(words) < 2 || len(words) > 2 && words[2] != "unicast" && words[2] != "vrf" {
		return nil
	}
	family, known := map[string]route.Family{"ipv4": route.IPv4, "ipv6": route.IPv6}[words[1]]
	if !known {
		return nil
	}
	return &subject{vrf: wordAfter("vrf", words, vrf), family: family}
}

func canonical(name string) string {
	if address, err := netip.ParseAddr(name); err == nil {
		return address.WithZone("").String()
	}
	return name
}

var clauseWords = []string{"match", "set", "description", "call", "continue", "on-match"}

func (e *routeMaps) noteClause(first int, words []string) {
	const defaultNumber = 10
	c := clause{number: defaultNumber, first: first, end: first + 1}
	if number, err := strconv.Atoi(words[len(words)-1]); err == nil && len(words) > 2 {
		c.number = number
	}
	for ; c.end < len(e.lines); c.end++ {
		word, _, _ := strings.Cut(strings.TrimSpace(e.lines[c.end]), " ")
		e.usesExit = e.usesExit || word == "exit"
		if !slices.Contains(clauseWords, word) {
			break
		}
		e.indent = indentOf(e.lines[c.end])
	}
	if e.definitions < 0 {
		e.definitions = first
	}
	all := slices.Concat(e.clauses[words[1]], []clause{c})
	slices.SortStableFunc(all, func(a, b clause) int { return cmp.Compare(a.number, b.number) })
	e.clauses[words[1]] = all
}

func (e *routeMaps) Place(r amend.Request) (source.Pos, error) {
	name := attached(r)
	if name != "" && len(e.clauses[name]) == 0 {
		return source.Pos{}, fmt.Errorf("the route-map %s is not defined in this file", name)
	}
	if name != "" && !r.Apart {
		return e.at(e.clauses[name][0].first), nil
	}
	edit, err := e.attach(r, "")
	return edit.Pos, err
}

// attach returns the edit that gives a session another route-map.
func (e *routeMaps) attach(r amend.Request, name string) (amend.Edit, error) {
	n := r.Neighbor
	linesOf := func(who string) []int { return e.neighborLines[subject{who, n.Router.VRF, r.Family}] }
	who, direction := canonical(n.Name()), "in"
	if r.Export {
		direction = "out"
	}
	// IOS lets no member of a peer group have an outbound policy of its own, and a listen range has only its group.
	if n.Range.IsValid() || !e.isFRR && r.Export && len(linesOf(n.Group)) > 0 {
		who = n.Group
	}
	statement := fmt.Sprintf("neighbor %s route-map %s %s", who, name, direction)
	for _, i := range slices.Backward(linesOf(who)) {
		if words := strings.Fields(e.lines[i]); words[2] == "route-map" && words[len(words)-1] == direction {
			return e.replace(i, indentOf(e.lines[i])+statement), nil
		}
	}
	about := slices.Concat(linesOf(who), linesOf(n.Group))
	if len(about) == 0 {
		return amend.Edit{}, errors.New("no line of this file was found at which to attach a route-map")
	}
	last := slices.Max(about)
	return e.insert(last+1, indentOf(e.lines[last])+statement), nil
}

// target is a route-map that gets the filter: the one named old, or a new one that goes on as old does.
type target struct {
	old   string
	isNew bool
	// suffix parts the new route-maps by family on IOS, which passes over a match that is for the other family.
	suffix string
}

func (e *routeMaps) Write(rule *amend.Rule, requests []amend.Request) []amend.Edit {
	clear(e.taken)
	var targets []target
	served := map[target][]amend.Request{}
	for _, r := range requests {
		t := target{old: attached(r), isNew: r.Apart || attached(r) == ""}
		if t.isNew && !e.isFRR {
			t.suffix = "-" + familySuffix(r.Family)
		}
		if served[t] == nil {
			targets = append(targets, t)
		}
		served[t] = append(served[t], r)
	}
	matches, definitions := e.lists(rule, requests)
	var edits []amend.Edit
	for _, t := range targets {
		var needed []string
		for _, r := range served[t] {
			needed = append(needed, matches[r.Family])
		}
		slices.Sort(needed)
		needed = slices.Compact(needed)
		if !t.isNew {
			edits = append(edits, e.prepend(t.old, needed)...)
			continue
		}
		name := e.newName(cmp.Or(t.old, "BGP") + "-FILTERED" + t.suffix)
		definitions = append(definitions, e.newMap(name, t.old, needed)...)
		for _, r := range served[t] {
			edit, _ := e.attach(r, name) // the request has a place
			edits = append(edits, edit)
		}
	}
	return append([]amend.Edit{e.insert(e.definitions, definitions...)}, edits...)
}

func (e *routeMaps) clause(name, action string, number int, body ...string) []string {
	lines := []string{fmt.Sprintf("route-map %s %s %d", name, action, number)}
	for _, line := range body {
		lines = append(lines, e.indent+line)
	}
	if e.usesExit {
		lines = append(lines, "exit")
	}
	return append(lines, "!")
}

// prepend puts a clause for each match in front of a route-map. Where the numbers leave no room, the first clauses move up.
func (e *routeMaps) prepend(name string, matches []string) []amend.Edit {
	clauses := e.clauses[name]
	number := max(clauses[0].number-len(matches), 1)
	var lines []string
	for _, match := range matches {
		lines = append(lines, e.clause(name, "deny", number, match)...)
		number++
	}
	edits := []amend.Edit{e.insert(clauses[0].first, lines...)}
	for _, c := range clauses {
		if c.number >= number {
			break
		}
		head := strings.TrimRight(e.lines[c.first], "0123456789 ")
		edits = append(edits, e.replace(c.first, fmt.Sprintf("%s %d", head, number)))
		number++
	}
	return edits
}

// newMap returns a route-map that denies what the matches do, and otherwise does what another does. That one may be "", which permits all.
func (e *routeMaps) newMap(name, old string, matches []string) []string {
	const step, rest = 10, 100
	var lines []string
	for i, match := range matches {
		lines = append(lines, e.clause(name, "deny", rest/2+step*i, match)...)
	}
	switch {
	case old == "":
		return append(lines, e.clause(name, "permit", rest)...)
	case e.isFRR:
		return append(lines, e.clause(name, "permit", rest, "call "+old)...)
	}
	// IOS has no call, so the clauses are copied.
	for _, c := range e.clauses[old] {
		var body []string
		for _, line := range e.lines[c.first+1 : c.end] {
			line = strings.TrimSpace(line)
			if to, err := strconv.Atoi(strings.TrimPrefix(line, "continue ")); err == nil {
				line = fmt.Sprint("continue ", rest+to)
			}
			body = append(body, line)
		}
		lines = append(lines, e.clause(name, wordAfter(old, strings.Fields(e.lines[c.first]), "permit"), rest+c.number, body...)...)
	}
	return lines
}
