package rpki_test

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/trace/rpki"
)

// formats holds the same four ROAs in each format.
var formats = map[string]string{
	"rpki-client's JSON": `{"metadata": {"buildtime": "2026-01-01T00:00:00Z", "roas": 4},
"roas": [
 {"asn": 64501, "prefix": "10.1.0.0/16", "maxLength": 20, "ta": "ripe", "expires": 1767225600},
 {"asn": 64502, "prefix": "10.1.0.0/16", "maxLength": 16, "ta": "ripe", "expires": 1767225600},
 {"asn": 0, "prefix": "10.0.0.0/12", "maxLength": 32, "ta": "ripe", "expires": 1767225600},
 {"asn": 4200000000, "prefix": "2001:db8::/32", "maxLength": 48, "ta": "arin", "expires": 1767225600}],
"bgpsec_keys": [], "aspas": [{"customer_asid": 1, "providers": [2]}]}`,
	"Routinator's jsonext": `{"roas": [
 {"asn": "AS64501", "prefix": "10.1.0.0\/16", "maxLength": 20, "source": [{"type": "roa"}]},
 {"asn": "AS64502", "prefix": "10.1.0.0/16", "maxLength": 16}, {"asn": "AS0", "prefix": "10.0.0.0/12", "maxLength": 32},
 {"asn": "AS4200000000", "prefix": "2001:DB8::/32", "maxLength": 48}]}`,
	"CSV": "ASN,IP Prefix,Max Length,Trust Anchor,Expires\nAS64501,10.1.0.0/16,20,ripe,1\nAS64502,10.1.0.0/16,16,ripe,1\n" +
		"AS0,10.0.0.0/12,32,ripe,1\nAS4200000000,2001:db8::/32,48,arin,1\n",
	"csvcompat": `"ASN","IP Prefix","Max Length"` + "\n" + `"64501","10.1.0.0/16","20"` + "\n" + `"64502","10.1.0.0/16","16"` + "\n" +
		`"0","10.0.0.0/12","32"` + "\n" + `"4200000000","2001:db8::/32","48"`,
	"csvext, from a spreadsheet": "sep=;\nURI;ASN;IP Prefix;Max Length\nu;AS64501;10.1.0.0/16;20\n;;;\n;AS64502; 10.1.0.0/16;16\n" +
		"u;AS0;10.0.0.0/12;32\nu;AS4200000000;2001:db8::/32;48\n",
}

func TestEachFormatGivesTheValiditiesOfRFC6811(t *testing.T) {
	for name, text := range formats {
		var table rpki.Table
		if err := table.Read(&source.File{Path: name, Text: text}); err != nil {
			t.Fatal(err)
		}
		for _, c := range []struct {
			prefix string
			origin route.ASN
			want   uint32
		}{
			{"10.1.0.0/16", 64501, route.Valid}, {"10.1.0.0/16", 64502, route.Valid}, {"10.1.0.0/16", 64503, route.Invalid},
			{"10.1.16.0/20", 64501, route.Valid}, {"10.1.16.0/21", 64501, route.Invalid}, {"10.1.16.0/20", 64502, route.Invalid},
			{"10.2.0.0/16", 64501, route.Invalid}, {"10.2.0.0/16", rpki.NoOrigin, route.Invalid},
			{"10.0.0.0/8", 64501, route.NotFound}, {"10.16.0.0/16", 64501, route.NotFound}, {"::ffff:10.1.0.0/112", 64501, route.NotFound},
			{"2001:db8:1::/48", 4200000000, route.Valid}, {"2001:db8:1::/49", 4200000000, route.Invalid},
		} {
			if got := table.Validity(netip.MustParsePrefix(c.prefix), c.origin); got != c.want {
				t.Errorf("%s: %s from AS%d is %s", name, c.prefix, c.origin, route.RPKI.Values()[got])
			}
		}
	}
}

func TestABadFileNamesItsLineAndCause(t *testing.T) {
	const header = "ASN,IP Prefix,Max Length\n"
	for text, want := range map[string]string{
		"":                                     "f: the file lists no ROA",
		header:                                 "f: the file lists no ROA",
		`{"roas": []}`:                         "f: the file lists no ROA",
		`{"NN": [1]}`:                          `f:1: this JSON has no list "roas"`,
		`{"slurmVersion": 1}`:                  "f:1: this is a SLURM file",
		formats["rpki-client's JSON"][:200]:    "f:4: the file ends in the middle of its JSON",
		formats["Routinator's jsonext"] + "{}": "f:4: more text follows",
		"AS1,10.0.0.0/8,8":                     "f:1: this is neither JSON, nor CSV with the header",
		header + "AS1,10.0.0.0/8":              "f:2: this row has fewer columns",
		header + "\nAS1,10.0.0.0/8,7":          `f:3: the ROA for 10.0.0.0/8 has "7" for its maximum length`,
		header + "1.0,10.0.0.0/8,8":            `f:2: the ROA for 10.0.0.0/8 has "1.0" for its AS number`,
		header + "AS1,10.0.0.1/8,8":            "f:2: the ROA's prefix: 10.0.0.1/8 has host bits set",
		header + `AS1,"10.0.0.0/8,8`:           "f:2: not valid CSV",
	} {
		if err := new(rpki.Table).Read(&source.File{Path: "f", Text: text}); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q:\n got %v\nwant %s", text, err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, text := range formats {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if err := new(rpki.Table).Read(&source.File{Path: "f", Text: text}); err != nil && !strings.HasPrefix(err.Error(), "f:") {
			t.Errorf("no position: %v", err)
		}
	})
}
