package route

import (
	"encoding/json"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
)

// shortPrefixes holds every prefix of up to 6 bits in both families, so that sets of them can be checked one by one.
func shortPrefixes() (all []netip.Prefix) {
	for bits := range 7 {
		for n := range 1 << bits {
			first := byte(n << (8 - bits))
			all = append(all, netip.PrefixFrom(netip.AddrFrom4([4]byte{first}), bits), netip.PrefixFrom(netip.AddrFrom16([16]byte{first}), bits))
		}
	}
	return all
}

func TestPrefixSetsFollowTheFirstMatch(t *testing.T) {
	random, all := rand.New(rand.NewPCG(5, 6)), shortPrefixes()
	found := 0
	for range 1000 {
		var sets []*PrefixSet
		for range 3 {
			ranges, permits := make([]PrefixRange, 1+random.IntN(8)), []bool{}
			for i := range ranges {
				ranges[i] = PrefixRange{all[random.IntN(1+random.IntN(len(all)))], LengthsBetween(random.IntN(7), 6-random.IntN(3))}
				permits = append(permits, random.IntN(3) > 0)
			}
			set := NewPrefixSet(len(ranges), func(i int) (PrefixRange, bool) { return ranges[i], permits[i] })
			for _, p := range all {
				i := slices.IndexFunc(ranges, func(r PrefixRange) bool { return r.Has(p) })
				if set.Has(p) != (i >= 0 && permits[i]) {
					t.Fatalf("%v %v: wrong for %s", ranges, permits, p)
				}
			}
			sets = append(sets, set)
		}
		fits := func(p netip.Prefix) bool { return sets[0].Has(p) && sets[1].Has(p) && !sets[2].Has(p) }
		p, ok := FindPrefix(sets[:2], sets[2:])
		if ok != slices.ContainsFunc(all, fits) || ok && (!fits(p) || p != p.Masked()) {
			t.Fatalf("FindPrefix gave %s, %t", p, ok)
		}
		if ok {
			found++
		}
	}
	if found < 100 || found > 900 {
		t.Errorf("%d of 1000 searches found a prefix; both outcomes should be common", found)
	}
}

func TestTheEndsOfTheAddressSpace(t *testing.T) {
	for _, text := range []string{"0.0.0.0/0", "0.0.0.0/32", "255.255.255.255/32", "::/128", "ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff/128", "0:0:0:1::/64", "::8000:0:0:0/65"} {
		p := netip.MustParsePrefix(text)
		only := []*PrefixSet{PrefixSetOf(Exactly(p))}
		if got, _ := FindPrefix(only, nil); got != p {
			t.Errorf("got %s, want %s", got, p)
		}
		if got, ok := FindPrefix(only, only); ok {
			t.Errorf("%s is in a set and not in it", got)
		}
	}
}

func TestJSONRoundTrip(t *testing.T) {
	const text = `{"prefix":"2001:db8::/32","as_path":[64501,4200000000],"confed_path":[65001],"communities":["2:1","10:1","65535:65281"],` +
		`"large_communities":["1:2:3"],"ext_communities":["rt:64500:1","soo:192.0.2.1:7"],"med":0,"local_pref":50,"origin":"egp","next_hop":"2001:db8::1"}`
	r, given, err := ParseJSON([]byte(strings.Replace(text, `"2:1","10:1","65535:65281"`, `"no-export","10:1","2:1","2:1"`, 1)))
	if got, _ := json.Marshal(r.JSON(given)); err != nil || string(got) != text {
		t.Errorf("got %s, %v", got, err)
	}
	if got := r.Path.String(); got != "(65001) 64501 4200000000" {
		t.Errorf("path text is %q", got)
	}
}

func TestBadJSON(t *testing.T) {
	for text, want := range map[string]string{
		`{"prefix": "10.0.0.1/8"}`:                           "did you mean 10.0.0.0/8",
		`{"prefix": "10.0.0.0/8", "aspath": []}`:             `did you mean "as_path"`,
		`{"prefix": "10.0.0.0/8", "as_path": [4294967296]}`:  "as_path cannot hold",
		`{"prefix": "10.0.0.0/8", "communities": ["1:1:1"]}`: "is not a community",
		`{"prefix": "10.0.0.0/8", "origin": "bgp"}`:          "origin: unknown value",
		`{}`: "prefix",
		`[`:  "not a JSON object",
	} {
		if _, _, err := ParseJSON([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
