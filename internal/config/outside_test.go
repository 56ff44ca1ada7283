package config_test

import (
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/config"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// An empty stub in place of each include would prove some of the properties that are unknown here.
func TestNoProofRestsOnWhatOutsideDataHolds(t *testing.T) {
	const include, rpki, bogons = "\ninclude \"made/data.conf\";\n", "no-rpki-invalid, from: AS1", "no-bogons, from: AS1"
	for _, c := range []struct {
		before, accepted, use string
		want                  verdict.Verdict
	}{
		{"roa4 table r; protocol static { roa4 { table r; };" + include + "}", "roa_check(r) != ROA_INVALID", rpki, verdict.Proved},
		{"roa4 table r; protocol static { roa4 { table r; };" + include + "}", "roa_check(r) = ROA_VALID", bogons, verdict.Failed},
		{include, "roa_check(ROAS4) != ROA_INVALID", rpki, verdict.Proved},
		{include, "roa_check(ROAS6) != ROA_INVALID", rpki, verdict.Failed},
		{"roa4 table r;" + include, "roa_check(r) != ROA_INVALID", rpki, verdict.Unknown},
		{include, "net ~ LISTED", bogons, verdict.Unknown},
		{include, "net ~ LISTED && net ~ [20.0.0.0/8+]", bogons, verdict.Proved},
		{"define LISTED = [" + include + "];", "net ~ LISTED", bogons, verdict.Unknown},
		{"protocol static { ipv4;" + include + "}", "false", "no-bogons, to: AS1", verdict.Unknown},
	} {
		text := "-- r.conf --\nrouter id 192.0.2.2;\n" + c.before +
			"\nprotocol bgp { local as 100; neighbor 192.0.2.1 as 1; ipv4 { export all; import where " + c.accepted + "; }; }\n"
		for _, copied := range []string{"", "-- made/data.conf --\nthis is never read\n"} {
			options := config.Options{Dialects: []config.Choice{{Glob: "data.conf", Dialect: config.Outside}}}
			net, err := options.Load(t.Context(), fixture.Folder(t, text+copied))
			if err != nil {
				t.Fatal(err)
			}
			if got := fixture.Verify(t, net, "properties: [{use: "+c.use+"}]").Status; got != c.want {
				t.Errorf("%s is %s, want %s, in\n%s", c.use, got, c.want, text)
			}
		}
	}
}
