package fix_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/config"
	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/network/amend"
	"github.com/lightyear-bgp/lightyear/internal/run/fix"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// In each network, AS1 and AS2 share an import policy, and AS3 has none.
const (
	frr = `frr version 8.4.4
frr defaults datacenter
router bgp 100
 neighbor 192.0.2.1 remote-as 1
 neighbor 192.0.2.2 remote-as 2
 neighbor 2001:db8::3 remote-as 3
 address-family ipv4 unicast
  neighbor 192.0.2.1 route-map IN in
  neighbor 192.0.2.2 route-map IN in
 exit-address-family
 address-family ipv6 unicast
  neighbor 2001:db8::3 activate
 exit-address-family
route-map IN permit 1
 set local-preference 200
`
	junos = `routing-options {
  autonomous-system 100;
}
protocols {
  bgp {
    group outside {
      type external;
      import IN;
      neighbor 192.0.2.1 {
        peer-as 1;
      }
      neighbor 192.0.2.2 {
        peer-as 2;
      }
    }
    group other {
      type external;
      peer-as 3;
      neighbor 2001:db8::3;
    }
  }
}
policy-options {
  policy-statement IN {
    then local-preference 200;
  }
}
`
	junosSet = `set routing-options autonomous-system 100
set protocols bgp group outside type external
set protocols bgp group outside import IN
set protocols bgp group outside neighbor 192.0.2.1 peer-as 1
set protocols bgp group outside neighbor 192.0.2.2 peer-as 2
set protocols bgp group other type external
set protocols bgp group other neighbor 2001:db8::3 peer-as 3
set policy-options policy-statement IN then local-preference 200
`
)

var ios = strings.NewReplacer("frr version 8.4.4\nfrr defaults datacenter\n", "version 15.2\nhostname r\nip cef\n", " unicast", "").Replace(frr) + "end\n"

// mend returns the patch for one file, and that file as it is with the patch.
func mend(t *testing.T, text, properties string, writer amend.Writer) (*fix.Patch, string) {
	t.Helper()
	dir := fixture.Folder(t, "-- r.conf --\n"+text)
	load := func(edited fix.Files) (*network.Network, []*invariants.Property, error) {
		net, err := config.Options{Edited: config.Edited(edited)}.Load(t.Context(), dir)
		if err != nil {
			return nil, nil, err
		}
		bound, err := fixture.Bind(net, "properties: ["+properties+"]")
		return net, bound, err
	}
	patch, err := fix.Run(t.Context(), fix.Options{Load: load, Writer: writer})
	if err != nil {
		t.Fatal(err)
	}
	return patch, patch.After[filepath.Join(dir, "r.conf")]
}

func TestEachDialectIsMendedAndOtherSessionsStayAsTheyWere(t *testing.T) {
	const properties = `{use: no-bogons, from: [AS1, AS3], allow: [10.1.0.0/16 le 24]}, {use: no-private-as, from: external},
	  {use: prefix-length, from: AS1, min_ipv4: 8}, {use: no-bogons, to: AS2}, {use: only-prefixes, to: AS3, prefixes: [2a00::/32 le 48]}`
	for name, text := range map[string]string{"frr": frr, "ios": ios, "junos": junos, "junos set": junosSet, "CRLF": strings.ReplaceAll(frr, "\n", "\r\n")} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			patch, mended := mend(t, text, properties, config.NewWriter())
			if name == "CRLF" && strings.Count(mended, "\n") != strings.Count(mended, "\r\n") {
				t.Error("the line ends are mixed")
			}
			net := fixture.Load(t, fixture.Folder(t, "-- r.conf --\n"+mended))
			if got := fixture.Verify(t, net, "properties: ["+properties+"]").Status; got != verdict.Proved {
				t.Fatalf("%s, after %+v", got, patch.Outcomes)
			}
			if got := fixture.Verify(t, net, "properties: [{use: no-bogons, from: AS2}]").Status; got != verdict.Failed {
				t.Errorf("AS2 has been filtered too:\n%s", mended)
			}
		})
	}
}

// meddler spoils the patches of a writer.
type meddler struct {
	amend.Writer
	before, after string
}

func (m meddler) Write(rule *amend.Rule, requests []amend.Request) []amend.Edit {
	edits := m.Writer.Write(rule, requests)
	for _, e := range edits {
		for i, line := range e.Lines {
			e.Lines[i] = strings.Replace(line, m.before, m.after, 1)
		}
	}
	return edits
}

func TestAWrongPatchIsNeverShown(t *testing.T) {
	for _, c := range []struct{ before, after, reason string }{
		{"10.0.0.0/8 le 32", "10.0.0.0/7 le 32", "for routes that meet the property"},
		{"10.0.0.0/8 le 32", "10.0.0.0/8 le 31", "would not remove the finding"},
		{"match ip address", "match frob address", "not understood"},
	} {
		patch, _ := mend(t, frr, "{use: no-bogons, from: [AS1, AS2]}", meddler{config.NewWriter(), c.before, c.after})
		o := patch.Outcomes[0]
		if len(patch.After) > 0 || o.Status != verdict.Failed || !strings.Contains(strings.Join(o.Reasons, "\n"), c.reason) {
			t.Errorf("with %q: %+v", c.after, o)
		}
	}
}

func TestWhatCannotBeMendedIsLeftWithItsReason(t *testing.T) {
	const arrives = `{name: arrives, path: [AS1, r], given: "prefix == 10.0.0.0/8 and as_path == [1]", eventually: ipv4}`
	const bird = "router id 192.0.2.9;\nprotocol bgp { local as 100; neighbor 192.0.2.1 as 1; ipv4 { import all; export none; }; }\n"
	for _, c := range []struct{ text, properties, reason string }{
		{frr, "{use: no-bogons, from: AS1}, " + arrives, "arrives would no longer be proved"},
		{frr, "{use: no-transit, providers: [AS1, AS2]}", "fix mends only"},
		{bird, "{use: no-bogons, from: AS1}", "does not write the dialect bird yet"},
	} {
		patch, _ := mend(t, c.text, c.properties, config.NewWriter())
		if len(patch.After) > 0 || !strings.Contains(strings.Join(patch.Outcomes[0].Reasons, "\n"), c.reason) {
			t.Errorf("%s: %+v", c.properties, patch.Outcomes)
		}
	}
}

func TestAPatchThatSilencesASessionWarns(t *testing.T) {
	onlyDefault := frr + " match ip address prefix-list D\nip prefix-list D permit 0.0.0.0/0\n"
	for text, want := range map[string]int{frr: 0, onlyDefault: 2} {
		patch, _ := mend(t, text, "{use: no-default-route, from: [AS1, AS2]}", config.NewWriter())
		if o := patch.Outcomes[0]; o.Status != verdict.Proved || len(o.Warnings) != want {
			t.Errorf("%+v, want %d warnings", o, want)
		}
	}
}
