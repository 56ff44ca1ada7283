package route

import (
	"encoding/json"
	"testing"
)

// FuzzParseJSON demands that a route which is read is written in a form that reads as the same route.
func FuzzParseJSON(f *testing.F) {
	f.Add(`{"prefix": "203.0.113.0/24", "as_path": [64501, 64999], "communities": ["64500:1", "no-export"], "med": 0, "local_pref": 100, "origin": "igp"}`)
	f.Add(`{"prefix": "2001:db8::/32", "confed_path": [65001], "large_communities": ["1:2:3"], "ext_communities": ["rt:1:2", "soo:192.0.2.1:1"],
		"cluster_list": ["10.0.0.1"], "next_hop": "fe80::1%eth0", "peer": "192.0.2.1", "rpki": "valid", "learned": "ibgp", "protocol": "static", "weight": 1, "tag": 2}`)
	f.Add(`{"prefix": "10.0.0.1/8", "as_path": [-1]} x`)
	f.Fuzz(func(t *testing.T, text string) {
		r, given, err := ParseJSON([]byte(text))
		if err != nil {
			return
		}
		data, err := json.Marshal(r.JSON(given))
		if err != nil {
			t.Fatal(err)
		}
		if again, _, err := ParseJSON(data); err != nil || again.String() != r.String() {
			t.Errorf("%s was written as %s, and read as %s, %v", r.String(), data, again.String(), err)
		}
	})
}
