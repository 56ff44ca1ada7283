package conformance_test

import (
	"bytes"
	"fmt"
	"maps"
	"net/netip"
	"path/filepath"
	"slices"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/cli"
	"github.com/lightyear-bgp/lightyear/internal/config"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/testing/conformance/lab"
	"github.com/lightyear-bgp/lightyear/internal/testnets"
)

// changes is how often each router must change its route. While a gadget settles, none has nearly so many paths to try.
const changes = 20

// gadget generates one as a user would, and checks the exit code of converge on its files.
func gadget(t *testing.T, name string, exit int) *network.Network {
	dir := filepath.Join(t.TempDir(), name)
	configs := filepath.Join(dir, testnets.ConfigsDir)
	run := func(want int, args ...string) {
		var out bytes.Buffer
		if got := cli.Run(t.Context(), args, &out, &out); got != want {
			t.Fatalf("%s: exit %d, want %d: %s", args[0], got, want, &out)
		}
	}
	run(0, "generate", "gadget", "--name", name, "--output", dir)
	run(exit, "converge", "--configs", configs)
	net, err := config.Load(t.Context(), configs)
	if err != nil {
		t.Fatal(err)
	}
	return net
}

// watchGadget returns the paths that each router but the destination was seen to take, in turn.
// It ends at rest, or once all have made enough changes.
func watchGadget(t *testing.T, net *network.Network) (taken map[string][]string, atRest bool) {
	const destination = "d"
	names := map[string]string{}
	for _, r := range net.Routers {
		names[fmt.Sprint(r.AS)] = r.Name
	}
	look := func(l *lab.Lab) (enough bool, err error) {
		enough = true
		for _, r := range net.Routers {
			if r.Name == destination {
				continue
			}
			best, err := l.Best(r.Name, netip.MustParsePrefix(testnets.GadgetPrefix))
			if err != nil {
				return false, err
			}
			path := r.Name
			if best != nil {
				for _, as := range best.ASPath {
					path += " " + names[fmt.Sprint(as)]
				}
			}
			taken[r.Name] = slices.Compact(append(taken[r.Name], path))
			enough = enough && len(taken[r.Name]) > changes
		}
		return enough, nil
	}
	err := inLab(t, net, func(l *lab.Lab) (err error) {
		taken = map[string][]string{}
		if atRest, err = l.Watch(t.Context(), func() (bool, error) { return look(l) }); atRest {
			_, err = look(l)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return taken, atRest
}

func TestLiveBadGadgetKeepsChanging(t *testing.T) {
	needsDaemons(t)
	t.Parallel()
	taken, atRest := watchGadget(t, gadget(t, "bad", 1))
	if atRest {
		t.Fatalf("it settled, after %q", taken)
	}
	for router, paths := range map[string][]string{"a": {"a b d", "a d"}, "b": {"b c d", "b d"}, "c": {"c a d", "c d"}} {
		// By the second half, the destination's route has reached every router.
		if late := slices.Compact(slices.Sorted(slices.Values(taken[router][changes/2:]))); !slices.Equal(late, paths) {
			t.Errorf("%s alternates between %q, want %q", router, late, paths)
		}
	}
}

func TestLiveProvedGadgetsSettle(t *testing.T) {
	needsDaemons(t)
	t.Parallel()
	for name, want := range map[string][]string{
		"repaired": {"a d", "b c d", "c d"},
		"good":     {"a c d", "b d", "c d", "e c d"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			taken, atRest := watchGadget(t, gadget(t, name, 0))
			var last []string
			for _, router := range slices.Sorted(maps.Keys(taken)) {
				last = append(last, taken[router][len(taken[router])-1])
			}
			if !atRest || !slices.Equal(last, want) {
				t.Errorf("at rest: %v, with %q; want %q", atRest, last, want)
			}
		})
	}
}
