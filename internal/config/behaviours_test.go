package config_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/lightyear-bgp/lightyear/internal/config"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// Every dialect must pass the table below. To add one, write testdata/behaviours/DIALECT.txtar, as ios.txtar shows.
//
// Its first file is a router in AS 65000 with the neighbors 192.0.2.1 (AS 64501) and 192.0.2.5 (AS 64502). From the first, the router
// rejects 10.0.0.0/8 and all within it, and gives the rest a local preference of 200. It sends what it has to the second.
// Each later file is a variant: either lines to replace, after "-", with their replacement, after "+", or a whole other router.
var behaviours = []struct {
	name, variant, property string
	want                    []string // the outcomes that are right
}{
	{"a filter holds", "", filtered, []string{proved}},
	{"other routes pass", "", "at: routers -> AS64502, always: not theirs", []string{failed}},
	{"an action is taken", "", preferred, []string{proved}},
	{"the router's AS is put in front", "", `at: routers -> AS64502, always: 'not theirs or as_path matches "^65000_"'`, []string{proved}},
	{"a filter that accepts does not hold", "unfiltered", filtered, []string{failed}},
	{"a condition that is not known may be false", "unknown-condition", filtered, []string{unknown, refused}},
	{"an action that is not known may do anything", "unknown-action", preferred, []string{unknown, refused}},
	{"a neighbor's option that is not known may do anything", "unknown-neighbor-option", filtered, []string{unknown, refused}},
	{"a global command that is not known is told with the verdict", "unknown-global", filtered, []string{assumed, unknown, refused}},
	// The variant has the password hunter2, on a line that the reader reports.
	{"a password is not shown", "password", filtered, []string{proved, unknown, refused}},
	// The neighbors have one address on two links, or none where the dialect cannot name one address twice. Nothing is filtered.
	{"two neighbors with one address are two", "two-links", "at: routers -> AS64502, always: not theirs", []string{failed}},
}

// damage holds lines that no router prints. Wherever one is put into the router's file, nothing may be proved.
var damage = []string{"<<<<<<< HEAD", "{% for peer in peers %}", "{{ more_policy }}", "<snip>", "..."}

const (
	filtered  = `at: routers -> AS64502, always: "not theirs or not prefix in [10.0.0.0/8 le 32]"`
	preferred = `at: routers, always: "not theirs or local_pref == 200 or 65535:0 in communities"` // a router may heed graceful-shutdown

	proved, failed, unknown = "proved", "failed", "unknown"
	refused                 = "refused" // the file is an error
	assumed                 = "proved, with a command assumed to be harmless"
)

// sample is a dialect's router for the table, and its variants.
type sample struct {
	dialect string
	files   []txtar.File
}

func sampleOf(t *testing.T, dialect string) sample {
	t.Helper()
	// BIRD 1 has a syntax of its own, and shares its name with BIRD 2.
	return sample{strings.TrimSuffix(dialect, "1"), txtar.Parse([]byte(readFile(t, "testdata/behaviours/"+dialect+".txtar"))).Files}
}

// with returns the router's text in a variant, or as it is for "".
func (s sample) with(t *testing.T, variant string) string {
	t.Helper()
	text := string(s.files[0].Data)
	if variant == "" {
		return text
	}
	i := slices.IndexFunc(s.files, func(f txtar.File) bool { return f.Name == variant })
	if i < 0 {
		t.Fatalf("%s.txtar lacks the variant %s", s.dialect, variant)
	}
	change := string(s.files[i].Data)
	if !strings.HasPrefix(change, "-") {
		return change
	}
	lines := map[byte][]string{}
	for line := range strings.SplitSeq(strings.TrimSpace(change), "\n") {
		lines[line[0]] = append(lines[line[0]], line[1:])
	}
	return fixture.Edit(t, text, strings.Join(lines['-'], "\n"), strings.Join(lines['+'], "\n"))
}

// outcome returns what comes of verifying a property of a router, and all that would be said of its file.
func (s sample) outcome(t *testing.T, text, property string) (outcome, said string) {
	t.Helper()
	options := config.Options{Dialects: []config.Choice{{Dialect: s.dialect}}}
	net, err := options.Load(t.Context(), folderWith(t, routerFile{s.files[0].Name, text}))
	if err != nil {
		return refused, err.Error()
	}
	said = fmt.Sprint(net.Unsupported, net.Warnings)
	for _, note := range slices.Concat(net.Unsupported, net.Warnings) {
		said += note.Pos.Quote()
	}
	props := "ghosts: {theirs: {from: AS64501}}\nproperties: [{name: p, " + property + "}]"
	outcome = fixture.Verify(t, net, props).Results[0].Status.String()
	if outcome == proved && len(net.Devices[0].Assumed) > 0 {
		return assumed, said
	}
	return outcome, said
}

func TestEveryDialectBehaves(t *testing.T) {
	for _, dialect := range append(config.Dialects(), "bird1") {
		t.Run(dialect, func(t *testing.T) {
			t.Parallel()
			s := sampleOf(t, dialect)
			for _, b := range behaviours {
				got, said := s.outcome(t, s.with(t, b.variant), b.property)
				if !slices.Contains(b.want, got) || strings.Contains(said, "hunter2") {
					t.Errorf("%s: got %s, want %v\n%s", b.name, got, b.want, said)
				}
			}
			lines := strings.SplitAfter(s.with(t, ""), "\n")
			for _, line := range damage {
				for _, at := range []int{1, len(lines) / 2, len(lines) - 1} {
					text := strings.Join(slices.Insert(slices.Clone(lines), at, line+"\n"), "")
					if got, _ := s.outcome(t, text, filtered); got != refused && got != unknown {
						t.Errorf("with %q after line %d: got %s, want an error or unknown", line, at, got)
					}
				}
			}
		})
	}
}
