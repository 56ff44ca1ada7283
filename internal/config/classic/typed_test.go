package classic_test

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

var indentation = regexp.MustCompile(`(?m)^ +`)

var layouts = map[string]func(string) string{
	"no indentation": func(text string) string { return indentation.ReplaceAllString(text, "") },
	"one level":      func(text string) string { return indentation.ReplaceAllString(text, " ") },
	"tabs": func(text string) string {
		return indentation.ReplaceAllStringFunc(text, func(spaces string) string { return strings.Repeat("\t", len(spaces)) })
	},
	"a margin": func(text string) string { return "    " + strings.ReplaceAll(text, "\n", " \n    ") },
	"wide spaces": func(text string) string {
		return regexp.MustCompile(`(neighbor|route-map|permit) `).ReplaceAllString(text, "$1 \t ")
	},
}

func TestLayoutDoesNotMatter(t *testing.T) {
	for dialect := range readers {
		text := sample(t, dialect)
		if notes := read(t, dialect, text).Unsupported; len(notes) > 0 {
			t.Errorf("%s: %v", dialect, notes)
		}
		for name, layout := range layouts {
			if how := differs(t, dialect, text, layout(text)); how != "" {
				t.Errorf("%s with %s: %s", dialect, name, how)
			}
		}
		if differs(t, dialect, text, fixture.Edit(t, text, "local-preference 50", "local-preference 51")) == "" {
			t.Errorf("%s: a change of policy goes unseen", dialect)
		}
	}
}

func TestRealFilesWithoutIndentation(t *testing.T) {
	for _, c := range []struct{ dialect, set, files string }{
		{"eos", "avd-cv-pathfinder", "*"}, {"eos", "batfish-lab-validation", "eos_*/*"}, {"nxos", "batfish-lab-validation", "nxos_*/*"},
		{"ios", "batfish-lab-validation", "iosxe_*/*"}, {"ios", "batfish-example", "*.cfg"}, {"frr", "singles-frr", "*"}, {"frr", "sonic-bgp-lab", "*.conf"},
	} {
		paths, _ := filepath.Glob(filepath.Join(fixture.Corpus(t, c.set), "configs", c.files))
		if len(paths) == 0 {
			t.Errorf("%s has no %s", c.set, c.files)
		}
		for _, path := range paths {
			text := contents(t, path)
			if how := differs(t, c.dialect, text, layouts["no indentation"](text)); how != "" {
				t.Errorf("%s: %s", path, how)
			}
		}
	}
}

// respell changes each word that begins with a small letter, but for the samples' names.
func respell(text string, change func(string) string) string {
	return regexp.MustCompile(`(?m)(^| )[a-z]\S*`).ReplaceAllStringFunc(text, func(match string) string {
		word := strings.TrimSpace(match)
		if slices.Contains([]string{"r", "red", "default", "lo", "loopback0"}, word) {
			return match
		}
		return strings.TrimSuffix(match, word) + change(word)
	})
}

func TestKeywordsInCapitals(t *testing.T) {
	for _, dialect := range []string{"ios", "eos", "nxos"} {
		text := sample(t, dialect)
		if how := differs(t, dialect, text, respell(text, strings.ToUpper)); how != "" {
			t.Errorf("%s: %s", dialect, how)
		}
		if differs(t, dialect, text, fixture.Edit(t, text, "route-map IN in", "route-map in in")) == "" {
			t.Errorf("%s: a name's letter case does not count", dialect)
		}
	}
	if d := read(t, "frr", "router bgp 1\n NEIGHBOR 192.0.2.1 remote-as 2\n"); len(d.Unsupported) != 1 {
		t.Errorf("FRR takes no capitals, but has %v", d.Unsupported)
	}
}

var abbreviations = map[string]string{
	"hostname": "host", "interface": "int", "address": "add", "shutdown": "sh", "neighbor": "nei", "remote-as": "remot", "update-source": "up",
	"route-map": "route-m", "route-reflector-client": "route-r", "next-hop-self": "next-hop-s", "send-community": "send-c", "soft-reconfiguration": "soft",
	"address-family": "add", "unicast": "uni", "exit-address-family": "exit-add", "network": "net", "redistribute": "red", "connected": "conn", "static": "stat",
	"aggregate-address": "agg", "summary-only": "summ", "activate": "act", "prefix-list": "pref", "permit": "per", "deny": "den", "match": "ma",
	"community": "commu", "exact-match": "ex", "local-preference": "local-p", "additive": "add", "prepend": "prep", "continue": "cont", "mask": "m",
	"community-list": "community-l", "standard": "stan", "as-path": "as-p", "access-list": "access-l", "tag": "ta", "filter-list": "filt", "forwarding": "forw",
	"no-prepend": "no-p", "replace-as": "rep", "remove-private-as": "remov", "remove-private-AS": "remov", "route-target": "route-t", "export": "exp",
	"log-neighbor-changes": "log-n", "inherit": "inh", "host": "ho", "delete": "del", "member": "mem", "direct": "dir", "extended": "ext",
}

func TestAbbreviatedKeywords(t *testing.T) {
	for dialect := range readers {
		text := sample(t, dialect)
		short := respell(text, func(word string) string {
			if abbreviation, ok := abbreviations[word]; ok {
				return abbreviation
			}
			return word
		})
		// These are taken only in full, since a name may stand there too.
		short = strings.NewReplacer("nei int ", "nei interface ", "commu community-l ", "commu community-list ", "vrf route-m ", "vrf route-map ").Replace(short)
		if how := differs(t, dialect, text, short); how != "" {
			t.Errorf("%s: %s", dialect, how)
		}
	}
}

func TestAnAmbiguousAbbreviationIsADoubt(t *testing.T) {
	text := sample(t, "ios")
	for _, c := range []struct{ whole, short, want string }{
		{"route-map IN in", "route IN in", `"route" may be route-map or route-reflector-client`},
		{"set community 2:2", "set comm 2:2", `"comm" may be comm-list or community`},
		{"Null0 tag 5", "Null0 t 5", `"t" may be tag or track`},
		{"\n shutdown", "\n s", `"s" may be service-policy, shutdown,`},
		{"route-map OUT permit", "ro OUT permit", `"ro" may be `},
	} {
		short := fixture.Edit(t, text, c.whole, c.short)
		if notes := fmt.Sprint(read(t, "ios", short).Unsupported); !strings.Contains(notes, c.want) || differs(t, "ios", text, short) == "" {
			t.Errorf("%q: got %s, want a doubt that says %s", c.short, notes, c.want)
		}
	}
}

func TestNamesAreNotTakenForAbbreviations(t *testing.T) {
	for _, c := range []struct{ dialect, old, new string }{
		{"ios", "match ip address 5", "match ip address pre"}, {"ios", "match ip address 5", "match ip address PRE pre"}, {"eos", "match community or-results C R", "match community C E"},
	} {
		warnings := fmt.Sprint(read(t, c.dialect, fixture.Edit(t, sample(t, c.dialect), c.old, c.new)).Warnings)
		if name := c.new[strings.LastIndex(c.new, " "):]; !strings.Contains(warnings, name+" is not defined") {
			t.Errorf("%q: %s", c.new, warnings)
		}
	}
}

func TestDotNotation(t *testing.T) {
	for dialect := range readers {
		text := sample(t, dialect)
		plain := strings.NewReplacer(" 1.10", " 65546", " 2.20", " 131092", " 3.30", " 196638").Replace(text)
		if how := differs(t, dialect, plain, text); how != "" || read(t, dialect, text).Routers[0].AS != 65546 {
			t.Errorf("%s: %s", dialect, how)
		}
	}
}

func TestFreeTextIsNotConfiguration(t *testing.T) {
	const trap = "\nroute-map IN permit 1\n! end\n"
	for dialect, texts := range map[string][]string{
		"ios":  {"banner motd ^C" + trap + "^C", "banner login #" + trap + "bye #", "BANNER EXEC \x03" + trap + "\x03", "ban motd %one line%", "ban mo ~" + trap + "~", "macro name M" + trap + "@"},
		"nxos": {"banner motd ^" + trap + "^", "banner motd ^Caution" + trap + "^", "banner exec @" + trap + "@"},
		"eos":  {"banner login" + trap + "no EOF\nEOF", "banner motd" + trap + "EOF", "comment" + trap + "EOF", "event-handler H\n action bash\nhostname other\n! end\n EOF"},
		"frr":  {"banner motd line route-map IN permit 1", "banner motd default"},
	} {
		text := sample(t, dialect)
		for _, free := range texts {
			if how := differs(t, dialect, text, free+"\n"+text); how != "" {
				t.Errorf("%s, %q: %s", dialect, free, how)
			}
		}
		if differs(t, dialect, text, trap+text) == "" {
			t.Errorf("%s: the text would do no harm as configuration", dialect)
		}
	}
	if _, err := readers["eos"](&source.File{Path: "r", Text: "hostname r\nbanner login\nhello\n"}); fmt.Sprint(err) != `r:2: this banner never ends: no later line holds "EOF"` {
		t.Errorf("got %v", err)
	}
}
