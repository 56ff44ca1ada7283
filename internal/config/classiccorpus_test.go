package config_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

func TestRealNetworksOfTheIOSFamilyAreWhollyUnderstood(t *testing.T) {
	dirs := map[string]string{"avd-cv-pathfinder": "eos", "sonic-bgp-lab": "frr"}
	labs, err := os.ReadDir(filepath.Join(fixture.Corpus(t, "batfish-lab-validation"), "configs"))
	if err != nil {
		t.Fatal(err)
	}
	for _, lab := range labs {
		if vendor, _, _ := strings.Cut(lab.Name(), "_"); vendor != "junos" && vendor != "iosxr" {
			dirs["batfish-lab-validation/"+lab.Name()] = map[string]string{"cisco": "nxos", "iosxe": "ios", "cumulusfrr": "frr", "ios": "ios", "eos": "eos", "nxos": "nxos"}[vendor]
		}
	}
	for name, dialect := range dirs {
		set, lab, _ := strings.Cut(name, "/")
		net := fixture.Load(t, filepath.Join(fixture.Corpus(t, set), "configs", lab))
		found := false
		for _, r := range net.Routers {
			found = found || r.Device.Dialect == dialect && len(r.Neighbors) > 0
		}
		if !found {
			t.Errorf("%s has no %s router with neighbors", name, dialect)
		}
		for _, note := range net.Unsupported {
			t.Error(note)
		}
	}
}

func TestSingleFilesOfTheIOSFamily(t *testing.T) {
	// The number of statements that are not understood, where there are any.
	remaining := map[string]int{
		"arista_route_map_community.cfg": 2, "nxos_ip_prefix_list.cfg": 2, "nxos_route_map.cfg": 3, "cisco_route_map.cfg": 2, "ios-route-map.cfg": 1,
	}
	var paths []string
	for set, patterns := range map[string][]string{"singles-vendor": {"eos/*", "nxos/*", "ios/*"}, "singles-frr": {"*"}} {
		for _, pattern := range patterns {
			found, _ := filepath.Glob(filepath.Join(fixture.Corpus(t, set), "configs", pattern))
			paths = append(paths, found...)
		}
	}
	if len(paths) != 34 {
		t.Fatalf("found %d files", len(paths))
	}
	for _, path := range paths {
		net := fixture.Load(t, path)
		if vendor := filepath.Base(filepath.Dir(path)); slices.Contains([]string{"eos", "nxos"}, vendor) && net.Routers[0].Device.Dialect != vendor {
			t.Errorf("%s is read as %s", path, net.Routers[0].Device.Dialect)
		}
		if len(net.Unsupported) != remaining[filepath.Base(path)] {
			t.Errorf("%s: %v", path, net.Unsupported)
		}
	}
}

func TestAFirewallLeaksOnlyWhatItsMapsName(t *testing.T) {
	text, err := os.ReadFile(filepath.Join(fixture.Corpus(t, "singles-frr"), "configs", "metal-firewall_dmz.conf"))
	if err != nil {
		t.Fatal(err)
	}
	// Without its fabric's EVPN sessions, the firewall's VRFs have only each other's routes.
	alone := fixture.Edit(t, string(text), " address-family l2vpn evpn\n  neighbor FABRIC activate\n", " address-family l2vpn evpn\n")
	const props = "ghosts: {private: {from: firewall/vrf3983}}\nproperties:\n- {name: p, at: firewall/vrf104009, always: private implies no-export in communities}\n"
	holdsUntil(t, "-- fw.conf --\n"+alone, props, change{"the tag is not set", " set community additive no-export\n", "", verdict.Unknown})
}
