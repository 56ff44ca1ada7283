package config_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/config"
	"github.com/lightyear-bgp/lightyear/internal/config/frr"
	"github.com/lightyear-bgp/lightyear/internal/config/ios"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

func TestNames(t *testing.T) {
	net := fixture.Load(t, fixture.Folder(t, `
-- a.conf --
frr version 8.4
hostname edge
router bgp 1 vrf blue
-- deep/b.cfg --
version 15.2
-- c/frr.conf --
router bgp 3
-- d/frr.conf --
hostname frr
router bgp 4
-- e/frr.conf --
hostname frr
router bgp 5
-- README.md --
router bgp 6
-- .git/config --
[core]
-- a.conf~ --
hostname edge
-- props.yaml --
configs: .
`))
	var names []string
	for _, r := range net.Routers {
		names = append(names, r.Name+" "+r.Device.Dialect)
	}
	if want := []string{"b ios", "c frr", "d frr", "e frr", "edge frr", "edge/blue frr"}; !slices.Equal(names, want) {
		t.Errorf("got %v, want %v", names, want)
	}
}

func TestFilesThatCannotBeReadAreErrors(t *testing.T) {
	junosNamed := func(name string) string {
		return "system {\n    host-name " + name + ";\n}\nprotocols {\n    bgp {\n    }\n}\n"
	}
	const good = "-- good.conf --\nfrr version 8.4\nhostname good\n"
	for archive, want := range map[string]string{
		"-- notes.md --\n":                                                       "no router configuration was found",
		good + "-- r.conf --\n":                                                  "r.conf: the file is empty",
		good + "-- r.conf --\n\x00\x01\x02":                                      "r.conf: not a text file",
		good + "-- r.example.py --\nhostname r\nrouter bgp 1\n":                  "r.example.py:1: this has a configuration's text",
		good + "-- r.example.md --\nset protocols bgp group G\n":                 "r.example.md:1: this has a configuration's text",
		"-- r.cfg --\nhostname a\nrouter bgp 1\nend\nhostname b\nrouter bgp 1\n": "r.cfg:4: the file has configured a, and here starts on b",
		"-- r.cfg --\n" + junosNamed("a") + junosNamed("b"):                      "r.cfg:9: the file has configured a, and here starts on b",
		good + "-- r.conf --\nhello\n":                                           "r.conf:1: this is not a configuration",
		good + "-- r --\nbgp 100\n peer 10.0.0.1 as-number 200\n":                "r:2: this line is from Huawei",
		good + "-- r --\nbgp 100\n":                                              "r:1: this is not a configuration",
		good + "-- r.cfg --\nversion 15.2\nbanner motd ^C\nhello\n":              "r.cfg:2: this banner never ends",
		good + "-- r.cfg --\nversion 15.2\nrouter bgp 4294967296\n":              "r.cfg:2: \"router bgp 4294967296\" needs one AS number",
		good + "-- r.cfg --\nversion 15.2\nrouter bgp 1\nrouter bgp 2\n":         "r.cfg:3: \"router bgp 2\" needs one AS number",
		good + "-- good.old.conf --\nfrr version 8.5\nhostname good\n!\n":        "are both for router good",
	} {
		if _, err := config.Load(t.Context(), fixture.Folder(t, archive)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", archive, err, want)
		}
	}
}

func TestALoopOfLinksIsAnError(t *testing.T) {
	dir := t.TempDir()
	if err := os.Symlink(dir, filepath.Join(dir, "again")); err != nil {
		t.Fatal(err)
	}
	if _, err := config.Load(t.Context(), dir); err == nil || !strings.Contains(err.Error(), "leads back") {
		t.Errorf("got %v", err)
	}
}

func TestSecretsAreNotRepeated(t *testing.T) {
	net := fixture.Load(t, fixture.Folder(t, `
-- r.cfg --
version 15.2
enable secret 5 hunter2
frobnicate hunter2
router bgp 1
 neighbor 192.0.2.1 remote-as 2
 neighbor 192.0.2.1 password 7 hunter2
 neighbor 192.0.2.1 pasword hunter2
 neighbor 192.0.2.1 frob auth-key hunter2
 neighbor 192.0.2.1 frob $1$hunter2
`))
	if len(net.Unsupported) != 3 || len(net.Devices[0].Assumed) != 1 || net.Devices[0].Assumed[0].Keywords != "frobnicate" {
		t.Errorf("unsupported: %v", net.Unsupported)
	}
	for _, note := range slices.Concat(net.Unsupported, net.Warnings) {
		if strings.Contains(note.Message, "hunter2") {
			t.Errorf("a secret is in %s", note)
		}
	}
}

func TestPublicNetworksLoadWhole(t *testing.T) {
	for _, c := range []struct {
		set, files                  string
		routers, sessions, unpaired int
	}{
		{"batfish-example", "configs", 13, 37, 3},
		{"config2spec-bics", "configs", 49, 128, 0},
		{"pybatfish-route-analysis", "configs", 2, 6, 6},
		{"singles-frr", "configs", 10, 19, 17}, // two of its unrelated files happen to pair
		{"sonic-bgp-lab", "configs/*.conf", 6, 27, 27},
	} {
		t.Run(c.set, func(t *testing.T) {
			paths, _ := filepath.Glob(filepath.Join(fixture.Corpus(t, c.set), c.files))
			dir := t.TempDir()
			for _, path := range paths {
				if err := os.Symlink(path, filepath.Join(dir, filepath.Base(path))); err != nil {
					t.Fatal(err)
				}
			}
			net := fixture.Load(t, dir)
			sessions, unpaired := 0, 0
			for _, e := range net.Edges {
				if e.Receiver != nil && e.Crossing() == nil {
					sessions++
				}
				if e.Sender == nil {
					unpaired++
				}
			}
			if len(net.Devices) != c.routers || sessions != c.sessions || unpaired != c.unpaired {
				t.Errorf("%d routers, %d sessions, %d of them external", len(net.Devices), sessions, unpaired)
			}
			for _, note := range net.Unsupported {
				t.Errorf("unsupported: %s", note)
			}
		})
	}
}

func FuzzClassic(f *testing.F) {
	paths, _ := filepath.Glob("../../testdata/frr-recordings/mix-*/configs/dut.conf")
	for _, path := range paths {
		if data, err := os.ReadFile(path); err == nil {
			f.Add(string(data))
		}
	}
	f.Add(addresses.Replace(iosHead + peers + mapIn + " template peer-policy T\n  inherit peer-policy T 1\n address-family ipv4 vrf V\n  aggregate-address 10.0.0.0 255.0.0.0 suppress-map M\n" +
		"  redistribute static\nip route vrf V 10.0.0.0 255.0.0.0 Null0 tag 1\nip access-list extended A\n permit ip any any\nroute-map M\n continue 20\n set as-path replace any\n"))
	f.Fuzz(func(t *testing.T, text string) {
		for _, read := range []func(*source.File) (*network.Device, error){frr.Read, ios.Read} {
			if d, err := read(&source.File{Path: "r", Text: text}); err == nil {
				network.New([]*network.Device{d}, nil)
			} else if !strings.HasPrefix(err.Error(), "r:") {
				t.Errorf("the error has no position: %v", err)
			}
		}
	})
}
