package converge_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/analysis/converge"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
)

// withOptions joins two routers over eBGP. Each end gets the options in its string, which has ";" between them.
func (s *sketch) withOptions(a, b, atA, atB string) {
	options := func(text string) []string { return strings.FieldsFunc(text, func(r rune) bool { return r == ';' }) }
	shown := func(name, text string) (as int) {
		as = s.routers[name].as
		for _, option := range options(text) {
			_, _ = fmt.Sscanf(option, "local-as %d", &as) // other options leave it alone
		}
		return as
	}
	subnet := s.subnet("", a, b)
	s.neighbor(a, subnet+"2", shown(b, atB), nil, options(atA)...)
	s.neighbor(b, subnet+"1", shown(a, atA), nil, options(atB)...)
}

// fabric joins two spines in one AS to three leaves in another.
func fabric(atSpines, atLeaves string) *sketch {
	s := new(sketch).add(65001, "spine1", "spine2").add(65002, "leaf1", "leaf2", "leaf3")
	for _, leaf := range []string{"leaf1", "leaf2", "leaf3"} {
		s.withOptions("spine1", leaf, atSpines, atLeaves)
		s.withOptions("spine2", leaf, atSpines, atLeaves)
	}
	s.external("leaf1", 100, cleared...)
	return s
}

// expectTermination allows no list of paths, so a proof has to come from the loop checks.
func expectTermination(t *testing.T, archive string, ends bool) {
	t.Helper()
	r := prove(t, load(t, archive), converge.Options{MaxPaths: 1})
	if ends {
		expect(t, r, "proved")
	} else if r.Verdict != verdict.Unknown || !strings.Contains(reasons(r), "for ever") {
		t.Error(brief(r), reasons(r))
	}
}

func TestACycleNeedsALoopCheckThatEndsIt(t *testing.T) {
	t.Parallel()
	const replacePrivate = "remove-private-AS all replace-AS"
	for _, c := range []struct {
		spines, leaves string
		ends           bool
	}{
		{"", "", true},
		{"as-override", "", true},
		{"as-override", "as-override", false},
		{"", "allowas-in 1", true},
		{"allowas-in 10", "allowas-in 10", true},
		{"", "allowas-in origin", true},
		{"as-override;allowas-in 2", "", true},
		{"as-override;allowas-in origin", "", false},
		{replacePrivate, replacePrivate, false},
		{"attribute-unchanged as-path", "", true},
		{"attribute-unchanged as-path;as-override", "", false},
		{"local-as 7 no-prepend replace-as", "local-as 8 no-prepend replace-as", true},
		{"local-as 7 no-prepend replace-as;as-override", "as-override", false},
	} {
		t.Run(c.spines+" and "+c.leaves, func(t *testing.T) {
			t.Parallel()
			expectTermination(t, fabric(c.spines, c.leaves).String(), c.ends)
		})
	}
}

func TestTiersThatOverrideTheTierBelowConverge(t *testing.T) {
	t.Parallel()
	for upward, ends := range map[string]bool{"": true, "as-override": false} {
		s := fabric("as-override", "").add(65000, "top")
		s.withOptions("top", "spine1", "as-override", upward)
		s.withOptions("top", "spine2", "as-override", "")
		expectTermination(t, s.String(), ends)
	}
}

// Each router shows another AS on the way out than it checks for on the way in.
func TestLocalASCanHideARing(t *testing.T) {
	t.Parallel()
	for option, ends := range map[string]bool{"local-as %d no-prepend": true, "local-as %d no-prepend replace-as": false} {
		s := new(sketch).add(1, "a").add(2, "b").add(3, "c")
		for i, name := range []string{"a", "b", "c"} {
			s.withOptions(name, string("bca"[i]), fmt.Sprintf(option, 11+i), "")
		}
		s.external("a", 100, cleared...)
		expectTermination(t, s.String(), ends)
	}
}

// The routers' loop check is a part of BIRD's filters, so the solver has to find it.
func TestBIRDsLoopCheckEndsACycle(t *testing.T) {
	t.Parallel()
	const router = `-- r%[1]d.conf --
router id 10.255.0.%[1]d;
protocol device {}
protocol bgp peer { local 10.0.0.%[1]d as 6500%[1]d; neighbor 10.0.0.%[2]d as 6500%[2]d; %[3]s ipv4 { import all; export all; }; }
protocol bgp up { local 10.%[1]d.0.1 as 6500%[1]d; neighbor 10.%[1]d.0.2 as 100; ipv4 { import all; export all; }; }
`
	for option, ends := range map[string]bool{"": true, "allow local as 2;": true, "allow local as;": false} {
		expectTermination(t, fmt.Sprintf(router, 1, 2, option)+fmt.Sprintf(router, 2, 1, option), ends)
	}
}

func TestTheLinesThatHideALoopAreNamed(t *testing.T) {
	t.Parallel()
	s := new(sketch).add(1, "a").add(2, "b")
	s.withOptions("a", "b", "as-override", "as-override")
	s.external("a", 100, cleared...)
	r := verdictOn(t, s.String())
	lines := 0
	for _, reason := range r.Reasons {
		if reason.Pos.Known() && strings.HasSuffix(reason.Pos.Quote(), "as-override") {
			lines++
		}
	}
	if r.Verdict != verdict.Unknown || lines != 2 {
		t.Error(brief(r), reasons(r))
	}
}

// No rule applies to either AS, but a path ends in only one, so the list of paths comes to an end.
func TestAListOfPathsProvesTermination(t *testing.T) {
	t.Parallel()
	s := new(sketch).add(1, "a").add(2, "b")
	s.withOptions("a", "b", "allowas-in origin", "allowas-in origin")
	s.routers["a"].bgp += " network 10.9.0.0/24\n"
	expectTermination(t, s.String(), false)
	expect(t, verdictOn(t, s.String()), "proved")
}
