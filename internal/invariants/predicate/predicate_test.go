package predicate

import (
	"strings"
	"testing"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

func text(value string) Text {
	file := &source.File{Path: "p", Text: value}
	return Text{value, func(offset int) source.Pos { return source.Pos{File: file, Line: 1, Column: int32(offset + 1)} }}
}

func scope() *Scope {
	return &Scope{
		Ghosts: map[string]*Ghost{"seen": {Name: "seen", Attr: route.Ghost(0)}, "role": {"role", route.Ghost(1), []string{"none", "peer", "customer"}}},
		Sets: map[string][]Text{
			"private": {text("10.0.0.0/8 le 32"), text("2001:db8::/32 ge 48 le 64")}, "nested": {text("private")},
			"ours": {text("100:*"), text("no-export")}, "transit": {text("AS3356"), text("64500-64502")}, "circle": {text("circle")},
		},
		Defines: map[string]Text{"tagged": text("100:1 in communities"), "loop": text("not loop")},
	}
}

func TestMeaning(t *testing.T) {
	r, _, err := route.ParseJSON([]byte(`{"prefix": "10.1.0.0/16", "as_path": [64501, 7, 64999], "confed_path": [65001], "communities": ["100:1", "200:2"],
		"large_communities": ["1:2:3"], "ext_communities": ["rt:1:2"], "next_hop": "192.0.2.1", "local_pref": 50, "rpki": "invalid", "learned": "client"}`))
	if err != nil {
		t.Fatal(err)
	}
	r.SetNumber(route.Ghost(1), 2)
	// On each line, a predicate that holds of the route and a near one that does not.
	for line := range strings.Lines(`true | false
		prefix in private | prefix not in nested
		prefix in [10.0.0.0/8 ge 16 le 16] | prefix in [10.0.0.0/8, 10.0.0.0/8 ge 17]
		prefix == 10.1.0.0/16 | prefix != 10.1.0.0/16
		prefix.length <= 16 | prefix.length < 16
		prefix.length in [8, 12-16] | prefix.length > 16
		ipv4 | ipv6
		tagged | no-export in communities
		communities == [200:2, 100:1] | communities == [100:1]
		communities & ours == [100:1] | communities & ours == []
		communities & [300:*] == [] | communities & [100:1] == [100:1, 200:2]
		ours in communities | [300:1, 100:2-9] in communities
		communities matches "^200:" | communities matches "1 200"
		1:2:3 in large_communities | large_communities == []
		rt:1:* in ext_communities | soo:1:2 in ext_communities
		ext_communities matches "^rt:1:2$" | large_communities matches "^2"
		64501 in as_path | 65001 in as_path
		transit except 64500 in as_path | transit except [7, 64501] in as_path
		ours except [100:2] in communities | ours except [100:0-5] in communities
		ours except 100:1 not in communities | [] except [] in communities
		transit in as_path | 3356 in as_path
		as_path == [64501, 7, 64999] | as_path == [64501, 7]
		as_path matches "_64999$" | as_path matches "^64501"
		as_path.length == 3 | as_path.length > 3
		first_as == AS64501 | first_as == 7
		origin_as not in transit | origin_as != 64999
		local_pref < 51 | local_pref >= 51
		med == 0 | med < 0
		origin == igp | origin in [egp, incomplete]
		next_hop in [192.0.2.0/24] | next_hop == 192.0.2.2
		rpki == invalid | rpki != invalid
		learned == ibgp | learned == ebgp
		role == customer | role in [none, peer]
		not seen | seen == true
		false implies true implies false | (false implies true) implies false
		true or false and false | (true or false) and false
		not false and true | true or false implies false`) {
		for i, each := range strings.Split(line, " | ") {
			p, err := scope().Parse(text(each))
			if err != nil {
				t.Errorf("%s: %v", each, err)
			} else if got := rm.Holds(p.Predicate, rm.State{Route: r}); got != (i == 0) {
				t.Errorf("%s is %t", strings.TrimSpace(each), got)
			}
		}
	}
}

func TestErrors(t *testing.T) {
	for input, want := range map[string]string{
		"taged":                         `p:1:1: unknown name "taged"; did you mean "tagged"?`,
		"seen and localpref > 1":        `p:1:10: unknown name "localpref"; did you mean "local_pref"?`,
		"prefix in privat":              `p:1:11: unknown name "privat"; did you mean "private"?`,
		"prefx in private":              `p:1:1: unknown name "prefx"; did you mean "prefix"?`,
		"1:1 in comunities":             `p:1:8: a value cannot be in "comunities"; did you mean "communities"?`,
		"med = 1":                       `p:1:5: unexpected "="; did you mean "=="?`,
		"role == pear":                  `p:1:9: role has no value "pear"; did you mean "peer"?`,
		"seen anf seen":                 `p:1:6: unexpected "anf"; did you mean "and"?`,
		"(seen":                         `p:1:6: expected ")", found the end`,
		"seen and":                      `p:1:9: expected a predicate, found the end`,
		"prefix == 10.0.0.1/8":          "p:1:11: 10.0.0.1/8 has host bits set",
		"prefix in [10.0.0.0/16 le 8]":  "p:1:12: \"10.0.0.0/16 le 8\" holds no prefix",
		"70000:1 in communities":        `p:1:1: "70000:1" is not a community`,
		"prefix in transit":             "is not a prefix",
		"med > 4294967296":              "p:1:7: \"4294967296\" is not a number",
		`as_path matches "("`:           "p:1:17: bad regex",
		`as_path matches "\d"`:          "depends on the regex library",
		"loop":                          "loop is defined by itself",
		"circle in as_path":             "set circle is defined by itself",
		strings.Repeat("(", 1000) + "x": "nested more than 200 deep",
	} {
		if _, err := scope().Parse(text(input)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s: got %v, want %s", input, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{`not (seen and prefix in [10.0.0.0/8 le 32]) implies role == peer`, `communities & ours == [] or as_path matches "_1$"`, `[1:*] in communities`,
		`after(prepend [1, 1], repeat 2, replace transit with [7], add [1:1] to communities, delete ours from communities) count(transit in as_path) >= 2`,
		`as_path[1] in [member 65001, AS1.10] or med.state == absent or next_hop in [192.0.2.0/24] or origin_as != 5 or as_path.length in [1-5]`,
		`ours plus (matching "^1:" except 1:1) in communities and communities.text matches "no-" spelled [65535:65281 as no-export]`,
		`ext_communities.text matches "^t" spelled [rt as target:, soo as origin:] and rt:1:* in ext_communities and 1:2:3 in large_communities`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, input string) {
		if p, err := scope().Parse(text(input)); err == nil {
			rm.Holds(p.Predicate, rm.State{Route: route.New(route.IPv4.Default())})
		} else if !strings.HasPrefix(err.Error(), "p:1:") {
			t.Errorf("the error has no position: %v", err)
		}
	})
}

func TestGeneralErrors(t *testing.T) {
	for input, want := range map[string]string{
		"after(append 1) true":                                     "p:1:7: an edit starts with one of",
		"after(prepend 1-2) true":                                  "only single AS numbers",
		"after(add 1:* to communities) true":                       "only single values",
		"after(delete 1:1 from med) true":                          "expected a kind of community",
		"count(1 in communities) > 1":                              `expected "as_path"`,
		"as_path[9999] == 1":                                       "is not a number from 0 to 2048",
		`matching "1" in as_path`:                                  "is for communities",
		`matching "1" spelled [rt as x] in communities`:            "has no other spelling",
		`communities.text matches "1" spelled [1:1]`:               "VALUE as TEXT",
		"med.state == gone":                                        "has no value",
		strings.Repeat("after(repeat 1) ", 1000) + "true":          "nested more than 200 deep",
		"1 plus " + strings.Repeat("(", 1000) + "1) in as_path":    "nested more than 200 deep",
		`communities.text matches "" spelled [1:1 as a, 1:2 as a]`: "repeats part of an earlier item",
	} {
		if _, err := scope().Parse(text(input)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s: got %v, want %s", input, err, want)
		}
	}
}
