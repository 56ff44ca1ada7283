package config_test

import (
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/config"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// neverSent returns the verdict on "no route from one neighbor is sent to another".
func neverSent(t *testing.T, dialect, text, from, to string) verdict.Verdict {
	t.Helper()
	file := "r1.conf"
	if dialect == "gobgp" {
		file = "r1.toml"
	}
	options := config.Options{Dialects: []config.Choice{{Dialect: dialect}}}
	net, err := options.Load(t.Context(), fixture.Folder(t, "-- "+file+" --\n"+text))
	if err != nil {
		t.Fatal(err)
	}
	props := "ghosts: {theirs: {from: " + from + "}}\nproperties: [{name: p, at: routers -> " + to + ", always: not theirs}]"
	return fixture.Verify(t, net, props).Results[0].Status
}

func TestNoRouteGoesBackToOneOfTwoNeighbors(t *testing.T) {
	for _, dialect := range []string{"junos", "gobgp", "bird", "frr"} {
		if got := neverSent(t, dialect, twoLinks(t, dialect), "AS64502", "AS64502"); got != verdict.Proved {
			t.Errorf("%s: got %v, want proved", dialect, got)
		}
	}
}

func twoLinks(t *testing.T, dialect string) string { return sampleOf(t, dialect).with(t, "two-links") }

func TestAZonePicksOneOfTwoNeighbors(t *testing.T) {
	if got := neverSent(t, "gobgp", twoLinks(t, "gobgp"), "fe80::1%eth0", "fe80::1%eth0"); got != verdict.Proved {
		t.Errorf("with a zone: got %v, want proved", got)
	}
	if got := neverSent(t, "gobgp", twoLinks(t, "gobgp"), "fe80::1%eth0", "fe80::1"); got != verdict.Failed {
		t.Errorf("without one: got %v, want failed", got)
	}
}

func TestTwoSessionsToOneAddressMayBeOneRouter(t *testing.T) {
	text := strings.ReplaceAll(twoLinks(t, "junos"), "fe80::1", "192.0.2.1")
	text = fixture.Edit(t, text, "local-interface ge-0/0/0.0", "local-address 10.0.0.1", "local-interface ge-0/0/1.0", "local-address 10.0.0.2")
	if got := neverSent(t, "junos", text, "AS64501", "AS64502"); got != verdict.Unknown {
		t.Errorf("got %v, want unknown", got)
	}
}
