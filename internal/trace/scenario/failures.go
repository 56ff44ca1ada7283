package scenario

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/trace/simulate"
)

// Failures reads words for what goes down: a router, an external neighbor, or the sessions "A -> B".
func Failures(net *network.Network, words []string) (simulate.Failures, error) {
	var f simulate.Failures
	for _, word := range words {
		word = strings.TrimSpace(word)
		if r := net.Router(word); r != nil {
			f.Routers = append(f.Routers, r)
			continue
		}
		ends := sessions(net, word)
		if len(ends) == 0 {
			if strings.Contains(word, "->") {
				return f, fmt.Errorf("there is no session %s", word)
			}
			return f, fmt.Errorf(`%q is not a router, an external neighbor, or a session such as "R1 -> R2"%s`, word, source.Nearest(word, RouterNames(net)))
		}
		f.Sessions = append(f.Sessions, ends...)
	}
	return f, nil
}

// RouterNames returns the names of a network's routers.
func RouterNames(net *network.Network) []string {
	names := make([]string, len(net.Routers))
	for i, r := range net.Routers {
		names[i] = r.Name
	}
	return names
}

func sessions(net *network.Network, word string) []*network.Neighbor {
	if ends, err := (&speakers{net: net}).named(word); err == nil {
		return ends
	}
	// A shell takes ">" for itself, so the ends may also be joined by a character that their names may have.
	for _, joint := range []string{"<->", "->", "-", ":"} {
		for i := range word {
			if rest, ok := strings.CutPrefix(word[i:], joint); ok {
				if ends := between(net, strings.TrimSpace(word[:i]), strings.TrimSpace(rest)); len(ends) > 0 {
					return ends
				}
			}
		}
	}
	return nil
}

// between returns the statements, on either side, of the sessions between two nodes: routers, or words for external neighbors.
func between(net *network.Network, a, b string) (ends []*network.Neighbor) {
	is := func(word string) func(own, other *network.Neighbor) bool {
		router := net.Router(word)
		var outside []*network.Edge
		if router == nil {
			outside, _ = invariants.Externals(net, word) // a word for nothing has no sessions
		}
		return func(own, other *network.Neighbor) bool {
			if own == nil {
				return slices.ContainsFunc(outside, func(e *network.Edge) bool { return e.Receiver == other })
			}
			return own.Router == router || other != nil && other.Name() == word
		}
	}
	isA, isB := is(a), is(b)
	for _, e := range net.Edges {
		if own, other := e.Sender, e.Receiver; own != nil && (isA(own, other) && isB(other, own) || isB(own, other) && isA(other, own)) {
			ends = append(ends, own)
		}
	}
	return ends
}
