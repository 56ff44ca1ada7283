package page

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
)

// joined returns a network of routers, of which the first few have an external neighbor.
func joined(names []string, externals int, linked func(a, b int) bool) *Network {
	n := &Network{Policies: [][]Line{nil}, Checks: [][]Check{nil}}
	join := func(a, b int) { n.Sessions = append(n.Sessions, Session{Ends: [2]End{{Node: a}, {Node: b}}}) }
	for a, name := range names {
		n.Nodes = append(n.Nodes, Node{Name: name, AS: 64500})
		for b := range a {
			if linked(b, a) {
				join(b, a)
			}
		}
	}
	for i := range externals {
		join(i%len(names), len(n.Nodes))
		n.Nodes = append(n.Nodes, Node{Name: fmt.Sprintf("2001:db8:ffff::%x", i), About: "AS64501, a long description of a neighbor", External: true})
	}
	return n
}

func named(n int, name func(i int) string) (names []string) {
	for i := range n {
		names = append(names, name(i))
	}
	return names
}

// word returns a name that has no number, and so says nothing of where its router belongs.
func word(i int) string { return string([]byte{'a' + byte(i/26), 'a' + byte(i%26)}) + "ville" }

func labels(f *figure) (all []string) {
	for _, b := range f.Boxes {
		all = append(all, strings.TrimSpace(b.Label+" "+b.Sub))
	}
	return all
}

func TestLargeNetworksAreGroupedAsOperatorsNameThem(t *testing.T) {
	t.Parallel()
	leafOrSpine := func(i int) string { return fmt.Sprintf("%s-%d", []string{"spine", "leaf"}[min(i/8, 1)], i) }
	clos := joined(named(108, leafOrSpine), 8, func(a, b int) bool { return a < 8 && b >= 8 })
	sites := joined(named(90, func(i int) string { return fmt.Sprintf("site%d-r%d", i/30, i%30) }), 0, func(a, b int) bool { return a/30 == b/30 || a == 0 })
	failure := []Verdict{{Causes: []Cause{{Status: Failed, Sites: []Way{{20, 3}}}}}}
	for _, c := range []struct {
		network  *Network
		verdicts []Verdict
		want     []string
	}{
		{clos, nil, []string{"spine-* 8 routers", "leaf-* 100 routers", "8 neighbors"}},
		{sites, nil, []string{"site0-r* 30 routers", "site1-r* 30 routers", "site2-r* 30 routers"}},
		{joined(named(40, word), 0, func(int, int) bool { return true }), nil, nil},
		{clos, failure, []string{"spine-* 7 routers", "spine-3", "leaf-* 99 routers", "leaf-20", "7 neighbors", "2001:db8:ffff::3 AS64501, a long descr…"}},
	} {
		f := drawNetwork(c.network, c.verdicts)
		if c.want == nil {
			c.want = []string{"AS64500 40 routers"}
		}
		if got := labels(f); !slices.Equal(got, c.want) {
			t.Errorf("the boxes are %q, want %q", got, c.want)
		}
		for _, l := range f.Links {
			if marked := c.verdicts != nil && l.A == 1 && l.B == 3; marked != (l.Status == Failed) {
				t.Errorf("%s is %v", l.Title, l.Status)
			}
		}
	}
}

func TestNoNetworkIsAHairball(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(1, 2))
	for _, routers := range []int{1, 2, 3, 7, 12, 17, 25, 300} {
		for _, degree := range []float64{0, 2, 5, 30} {
			n := joined(named(routers, word), random.IntN(3*routers), func(int, int) bool { return random.Float64()*float64(routers) < degree })
			var verdicts []Verdict
			for _, s := range n.Sessions[:min(len(n.Sessions), 20)] {
				verdicts = append(verdicts, Verdict{Causes: []Cause{{Status: Failed, Sites: []Way{{s.Ends[0].Node, s.Ends[1].Node}}}}})
			}
			f := drawNetwork(n, verdicts)
			if len(f.Boxes) > maxBoxes || len(f.Links) > maxLinks || f.View.Width > 1300 || f.View.Height > 1000 || f.View.Width <= 0 {
				t.Errorf("%d routers of degree %v: %d boxes and %d links in %+v", routers, degree, len(f.Boxes), len(f.Links), f.View)
			}
			for i, a := range f.Boxes {
				for _, b := range f.Boxes[:i] {
					if a.size.X, a.size.Y = f.Boxes[i].size.X+b.size.X, f.Boxes[i].size.Y+b.size.Y; a.covers(b.at, 0) {
						t.Errorf("%d routers of degree %v: %s lies on %s", routers, degree, a.Label, b.Label)
					}
				}
			}
			if degree == 2 && !reflect.DeepEqual(f, drawNetwork(n, verdicts)) {
				t.Errorf("%d routers are drawn in two ways", routers)
			}
		}
	}
}

func TestAMarkIsNotWhereLinksCross(t *testing.T) {
	t.Parallel()
	mesh := joined(named(4, word), 0, func(int, int) bool { return true })
	for _, s := range mesh.Sessions {
		f := drawNetwork(mesh, []Verdict{{Causes: []Cause{{Status: Failed, Sites: []Way{{s.Ends[0].Node, s.Ends[1].Node}}}}}})
		l := f.Links[slices.IndexFunc(f.Links, func(l link) bool { return l.Status == Failed })]
		if n := f.linksNear(l.mark, 8); n != 1 {
			t.Errorf("the mark of %s lies on %d links", l.Title, n)
		}
	}
}

func wheelPage(t *testing.T, pivots ...Pivot) string {
	t.Helper()
	var out strings.Builder
	r := Report{Verdicts: []Verdict{{Causes: []Cause{{Cases: []Case{{Wheel: &Wheel{Destination: "d", Pivots: pivots}}}}}}}}
	if err := r.Write(&out); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestAWheelHasEveryNodeArrowAndStep(t *testing.T) {
	t.Parallel()
	const hostile = "<b>\n::error::\x1b[31m"
	out := wheelPage(t,
		Pivot{Rim: []string{"a", "between", hostile}, Own: "a d", Lines: []Line{{File: "a.conf", Line: 7, Text: "set local-preference 200"}}},
		Pivot{Rim: []string{hostile}, Own: "one"},
		Pivot{Rim: []string{hostile, "a"}, Own: "two"})
	for text, want := range map[string]int{
		`class="box `: 4, `class="link spoke"`: 2, `class="link rim"`: 3, `<li data-way="1 2 3">`: 1, `<li data-way="3">`: 1, "set local-preference 200": 1,
		">one; two</text>": 1, "NaN": 0, "\n::error": 0, "\x1b": 0, `<title>&lt;b&gt;\n::error::\x1b[31m</title>`: 1,
	} {
		if got := strings.Count(out, text); got != want {
			t.Errorf("%q is there %d times, want %d", text, got, want)
		}
	}
}

func TestAWheelTooLargeToDrawIsStillTold(t *testing.T) {
	t.Parallel()
	for size, want := range map[int]int{maxBoxes - 1: maxBoxes, maxBoxes: 0} {
		var pivots []Pivot
		for i := range size {
			pivots = append(pivots, Pivot{Rim: []string{word(i), word((i + 1) % size)}})
		}
		if out := wheelPage(t, pivots...); strings.Count(out, `class="box `) != want || strings.Count(out, "<li data-way") != size {
			t.Errorf("%d pivots: want %d boxes, and a step for each", size, want)
		}
	}
}
