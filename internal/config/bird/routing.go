package bird

import (
	"cmp"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// routing reads the decision process, from the file's words anew. BIRD has its options per session,
// and one that any session has counts for all. Its files give no addresses, so no IGP can be worked out.
func routing(d *network.Device, old *version1) map[string]*network.Routing {
	var unknown *rm.Doubt
	var selectionOptions []network.SelectionOption
	var protocol []string
	decision, on := network.StandardDecision(), map[string]bool{"path metric": true, "igp metric": true}
	written := statements(d.File)
	if old != nil && old.twin != nil {
		written = append(written, statements(old.twin)...)
	}
	for _, s := range written {
		words := strings.Fields(s.Message)
		if words[0] == "protocol" || words[0] == "template" {
			protocol = words
		}
		off := slices.Contains([]string{"off", "no", "0"}, words[len(words)-1])
		switch phrase := strings.Join(words[:min(len(words), 2)], " "); {
		case slices.Contains([]string{"path metric", "igp metric", "med metric", "prefer older", "deterministic med"}, phrase):
			on[phrase] = !off
		case slices.Contains([]string{"protocol ospf", "protocol babel", "protocol rip"}, phrase):
			unknown = cmp.Or(unknown, &rm.Doubt{Pos: s.Pos, Reason: "this IGP is not simulated, since the file gives no interface's address"})
		case off || slices.Contains(words, "rx"):
		case phrase == "add paths", words[0] == "secondary", words[0] == "aigp", phrase == "default bgp_med", words[0] == "cost" && unknown == nil:
			decision.Unknown = cmp.Or(decision.Unknown, &rm.Doubt{Pos: s.Pos, Reason: "this changes which routes are chosen or sent in a way that is not simulated"})
			selectionOptions = append(selectionOptions, network.SelectionOption{Pos: s.Pos, Words: slices.Concat(protocol, words)})
		}
	}
	skipped := map[network.Criterion]bool{network.ByPathLength: !on["path metric"], network.ByCost: !on["igp metric"], network.ByAge: !on["prefer older"]}
	decision.Criteria = slices.DeleteFunc(decision.Criteria, func(c network.Criterion) bool { return skipped[c] })
	decision.Criteria = slices.Insert(decision.Criteria, slices.Index(decision.Criteria, network.ByLocalPref), network.ByStale)
	decision.AnyMEDs, decision.InArrivalOrder = on["med metric"], !on["deterministic med"]
	all := map[string]*network.Routing{}
	for _, r := range d.Routers {
		all[r.VRF] = &network.Routing{Decision: decision, Unknown: unknown, ResolvesByDefault: true, SelectionOptions: selectionOptions}
	}
	return all
}

// statements returns the words and numbers between each two of ";", "{" and "}".
func statements(file *source.File) (all []source.Note) {
	defer func() {
		// The file has been read once, so only an include that has gone since can fail.
		if cause := recover(); cause != nil {
			if _, ok := cause.(failure); !ok {
				panic(cause)
			}
		}
	}()
	l, s := lexer{cursor: startOf(file)}, source.Note{}
	for t := l.scan(); t.kind != endToken; t = l.scan() {
		const enough = 60
		switch {
		case t.kind == signToken && slices.Contains([]string{";", "{", "}"}, t.text) && s.Message != "":
			all, s = append(all, s), source.Note{}
		case (t.kind == wordToken || t.kind == numberToken) && len(s.Message) < enough && strings.TrimSpace(t.text) != "":
			s = source.Note{Pos: s.Pos.Or(t.pos), Message: s.Message + " " + t.text}
		}
	}
	return all
}
