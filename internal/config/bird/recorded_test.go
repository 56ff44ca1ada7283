package bird_test

import (
	"flag"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

var record = flag.Bool("record", false, "run BIRD in a network namespace of its own, which needs root, and rewrite the recordings")

// lab is one router's configuration, and the routes that its neighbors announce. A neighbor is known by its description.
type lab struct {
	config    string
	net       *network.Network
	announced []announcement
}

type announcement struct {
	by *network.Neighbor
	route.Route
}

func (l *lab) neighbors() (all []*network.Neighbor) {
	for _, r := range l.net.Routers {
		all = append(all, r.Neighbors...)
	}
	return all
}

func newLab(t *testing.T, config, announced string) *lab {
	t.Helper()
	l := &lab{config: config, net: load(t, config)}
	for line := range strings.Lines(announced) {
		name, text, _ := strings.Cut(strings.TrimSpace(line), " ")
		a := announcement{Route: routeOf(t, text)}
		a.by = l.neighbors()[slices.IndexFunc(l.neighbors(), func(n *network.Neighbor) bool { return n.Description == name })]
		if hop := a.Address(route.NextHop).Addr(); hop.IsUnspecified() {
			a.SetAddress(route.NextHop, route.Host(a.by.Address))
		}
		l.announced = append(l.announced, a)
	}
	return l
}

// predict returns all that the model allows each neighbor to get, by "neighbor prefix". Each prefix has one source.
func (l *lab) predict() map[string][]string {
	all := map[string][]string{}
	var spread func(r *network.Router, held []rm.State, lost bool, prefix netip.Prefix, depth int)
	spread = func(r *network.Router, held []rm.State, lost bool, prefix netip.Prefix, depth int) {
		for _, e := range r.Out {
			sent, rejected := throughAll(held, e.Sender.Session, e.Sender.Export)
			if rejected = rejected || lost; e.Receiver != nil && len(sent) > 0 && depth < len(l.net.Routers) {
				taken, refused := throughAll(sent, rm.Session{}, e.Receiver.Import)
				spread(e.Receiver.Router, taken, rejected || refused, prefix, depth+1)
			} else if e.Receiver == nil && len(sent) > 0 {
				key := fmt.Sprint(e.Sender.Description, " ", prefix)
				all[key] = append(all[key], fates(sent, rejected)...)
			}
		}
	}
	for _, a := range l.announced {
		held, lost := through(rm.State{Route: a.Route}, a.by.Session, a.by.Import)
		spread(a.by.Router, held, lost, a.Address(route.Prefix), 0)
	}
	for _, r := range l.net.Routers {
		for _, o := range r.Origins {
			for _, e := range o.Statements.Entries {
				held, lost := through(rm.State{Route: route.New(e.Block)}, rm.Session{}, o.Policy)
				spread(r, held, lost, e.Block, 0)
			}
		}
	}
	return all
}

func throughAll(in []rm.State, session rm.Session, p *rm.Policy) (out []rm.State, rejected bool) {
	for _, s := range in {
		some, lost := through(s, session, p)
		out, rejected = append(out, some...), rejected || lost
	}
	return out, rejected
}

// allows reports whether a prediction covers what a neighbor got.
func allows(predicted, got string) bool {
	for word := range strings.FieldsSeq(predicted) {
		if key, vague := strings.CutSuffix(word, "?"); vague {
			rest := func(text string) string {
				return strings.Join(slices.DeleteFunc(strings.Fields(text), func(w string) bool { return strings.HasPrefix(w, key) }), " ")
			}
			predicted, got = rest(predicted), rest(got)
		}
	}
	return predicted == got
}

// compare holds the model to lines of "neighbor prefix attributes". It returns the cases in which
// the model has just one outcome, and the neighbors for which it is in doubt of more than the next hop.
func (l *lab) compare(t *testing.T, sent string) (exact int, doubtful []string) {
	t.Helper()
	predicted, got := l.predict(), map[string]string{}
	for key := range predicted {
		got[key] = "reject"
	}
	for line := range strings.Lines(sent) {
		key, attributes, _ := strings.Cut(strings.TrimSpace(line), " ok")
		got[key] = "ok" + attributes
	}
	for key, fate := range got {
		switch ways := predicted[key]; {
		case !slices.ContainsFunc(ways, func(way string) bool { return allows(way, fate) }):
			t.Errorf("%s: BIRD gave %q, and the model %q", key, fate, ways)
		case len(ways) == 1 && !strings.Contains(strings.Replace(ways[0], "hop=?", "", 1), "?"):
			exact++
		default:
			doubtful = append(doubtful, strings.Fields(key)[0])
		}
	}
	return exact, slices.Compact(slices.Sorted(slices.Values(doubtful)))
}

// TestRecordings holds the model to what BIRD 2.0.12 sent. It may be in doubt only toward the neighbors whose names say so.
func TestRecordings(t *testing.T) {
	paths, _ := filepath.Glob("testdata/recorded/*.txtar")
	if len(paths) == 0 {
		t.Fatal("there are no recordings")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			archive, err := txtar.ParseFile(path)
			if err != nil {
				t.Fatal(err)
			}
			l, sent := newLab(t, string(archive.Files[0].Data), string(archive.Files[1].Data)), &archive.Files[2].Data
			if *record {
				*sent = []byte(l.run(t))
				if err := os.WriteFile(path, txtar.Format(archive), 0o644); err != nil {
					t.Fatal(err)
				}
			}
			exact, doubtful := l.compare(t, string(*sent))
			var marked []string
			for _, n := range l.neighbors() {
				if strings.HasPrefix(n.Description, "doubt_") {
					marked = append(marked, n.Description)
				}
			}
			if slices.Sort(marked); !slices.Equal(doubtful, marked) || exact == 0 {
				t.Errorf("the model is in doubt toward %v, want %v; it is exact in %d cases", doubtful, marked, exact)
			}
			t.Logf("%d routes sent, %d of them predicted exactly", strings.Count(string(*sent), "\n"), exact)
		})
	}
}
