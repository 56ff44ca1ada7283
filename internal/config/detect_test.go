package config

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

func TestDetect(t *testing.T) {
	const bgp = "router bgp 1\n neighbor 192.0.2.1 remote-as 2\n"
	for _, c := range [][3]string{
		{"r", "hello\n", ""},
		{"r", "route-map M permit 10\n", "ios eos nxos frr?"},
		{"r.conf", bgp, "frr ios eos?"},
		{"frr.conf", bgp, "frr"},
		{"bgpd.conf", bgp, "frr?"},
		{"r.conf", bgp + " address-family ipv4 unicast\n", "frr?"},
		{"r.cfg", bgp + " neighbor 192.0.2.1 send-community\n", "ios eos?"},
		{"r.cfg", bgp + " network 10.0.0.0 mask 255.0.0.0\n", "ios?"},
		{"r.cfg", bgp + "interface Loopback0\n ip address 10.0.0.1/32\n", "eos?"},
		{"r.txt", bgp + "interface Loopback0\n ip address 10.0.0.1/32\n", "eos frr?"},
		{"r.txt", bgp + "interface Loopback0\n ip address 10.0.0.1 255.255.255.255\n", "ios"},
		{"r.txt", bgp + "int lo0\n ip add 10.0.0.1 255.255.255.255\n", "ios"},
		{"r.txt", bgp + "interface lo\n ip address 10.0.0.1/32\n", "frr"},
		{"r.txt", "ROUTER BGP 1\n NEIGHBOR 192.0.2.1 REMOTE-AS 2\n", "ios eos?"},
		{"r.txt", "FEATURE BGP\nROUTER BGP 1\n", "nxos"},
		{"r.txt", "Router Bgp 1\n Neighbor G Peer Group\n", "eos"},
		{"r.txt", "hardware tcam\n profile P\n  feature acl port ip\nvrf instance x\n", "eos"},
		{"r.txt", "boot system flash:/switch/image.bin\nip cef\n", "ios"},
		{"r.json", "{\n \"configuration\" : {\n  \"@\" : {\n   \"junos:commit-seconds\" : \"1\"\n", structured},
		{"r.json", `{"openconfig-network-instance:network-instances": {}}`, structured},
		{"r.txt", "version 15.2\nvrf instance x\n", "ios"},
		{"r.txt", "banner motd #\nfeature bgp\n#\nip cef\n", "ios"},
		{"r.txt", "banner motd default\nfrr version 8.4\n", "frr"},
		{"r.txt", "/* from\nfrr version 8.4\n*/\nprotocols {\n", "junos"},
		{"r.yaml", "text: |\n  frr version 8.4\n", ""},
		{"bgpd.conf", "AS 64500\nrouter-id 10.0.0.1\n", "openbgpd"},
		{"r", "set protocols bgp 64500 neighbor 192.0.2.1 remote-as 2\n", "vyos"},
		{"r", "interfaces {\n    ethernet eth0 {\n", "vyos"},
		{"r", "set protocols bgp local-as 64500\nset interfaces lo0 unit 0\n", "junos"},
		{"r", "configure {\n    policy-options {\n", "sros"},
		{"r", "# TiMOS-B-19.10\nexit all\nconfigure\n", "Nokia SR OS's classic CLI (use the MD-CLI)"},
		{"r", "/routing bgp connection\n", "routeros"},
		{"r", "/ip address\n/routing bgp peer\n", "MikroTik RouterOS 6"},
		{"r", "config router bgp\n", "FortiOS"},
		{"r", "ASA Version 9.8(2)\n" + bgp, "Cisco ASA"},
	} {
		found := detect(&source.File{Path: c[0], Text: c[1]})
		var names []string
		for _, d := range found.fits {
			names = append(names, d.name)
		}
		got := strings.Join(names, " ")
		if got != "" && !found.sure {
			got += "?"
		}
		if got != c[2] {
			t.Errorf("%s, %q: got %q, want %q", c[0], c[1], got, c[2])
		}
	}
}

func figureTexts(t testing.TB) (texts []string) {
	paths, _ := filepath.Glob("testdata/figure1/*/R1*")
	for _, path := range append(paths, "../../examples/figure1/configs/R1.conf") {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		texts = append(texts, string(data))
	}
	return texts
}

func TestScannerAgreesWithRegexp(t *testing.T) {
	patterns := append(telltales(), `\w+\b`, `.*\d$`)
	var compiled []*regexp.Regexp
	for _, pattern := range patterns {
		compiled = append(compiled, regexp.MustCompile(`^(?:`+pattern+`)`))
	}
	s, random, matches := newScanner(patterns, 0), rand.New(rand.NewPCG(1, 2)), 0
	for line := range strings.Lines(strings.Join(figureTexts(t), "")) {
		line = strings.TrimSpace(line)
		for _, text := range []string{line, line[:random.IntN(len(line)+1)], line + "x"} {
			var found []int
			s.scan(text, func(pattern int) { found = append(found, pattern) })
			for i, re := range compiled {
				if want := patterns[i] != "" && re.MatchString(text); slices.Contains(found, i) != want {
					t.Errorf("%q on %q: want %t", patterns[i], text, want)
				} else if want {
					matches++
				}
			}
		}
	}
	if matches < 500 {
		t.Errorf("only %d matches were compared", matches)
	}
}

// FuzzSaved runs all that comes before a dialect's parser. No line may move.
func FuzzSaved(f *testing.F) {
	for _, text := range figureTexts(f) {
		f.Add("r#show run\r\nCurrent configuration : 9 bytes\r\n --More-- \b\b" + text[:300] + "\nend\nr#")
	}
	f.Add("r\niface lo\n address 10.0.0.1\n netmask 255.0.0.0\n vrf a\n1=4x\nfrr version 8\nbanner motd ^C\n^C\n/*\n*/\nROUTER BGP 1\nr(config)#end\n")
	f.Add("###### THE INTERFACES ######\ninterfaces:iface lo\n###### FRR ZEBRA ######\nroute-map a\n###### FRR BGP ######\nrouter bgp 1\n")
	f.Add(`{"INTERFACE": {"a|10.0.0.1/8": {"vrf_name": "b"}}, "STATIC_ROUTE": {"a|::/0": {"nexthop": "::1"}}}`)
	f.Fuzz(func(t *testing.T, data string) {
		file, err := source.Decode("r.conf", data)
		if err != nil {
			return
		}
		saved := strings.Split(file.Text, "\n")
		if err := new(bundle).addSONiC(&source.File{Path: "r.conf", Text: file.Text}); err != nil && !strings.HasPrefix(err.Error(), "r.conf:") {
			t.Errorf("the error has no position: %v", err)
		}
		if _, err = new(result).prepare(file, nil, Choice{}); err != nil && !strings.HasPrefix(err.Error(), "r.conf:") {
			t.Errorf("the error has no position: %v", err)
		}
		for i, line := range strings.Split(file.Text, "\n")[:len(saved)-1] {
			if !strings.Contains(saved[i], line) {
				t.Errorf("line %d was %q, and is %q", i+1, saved[i], line)
			}
		}
	})
}

// BenchmarkDetect gives the time of all that comes before a dialect's parser, over that of splitting the text into words.
func BenchmarkDetect(b *testing.B) {
	text := strings.Repeat(figureTexts(b)[0], 5000)
	words := 0
	plain := time.Duration(0)
	for b.Loop() {
		if _, err := new(result).prepare(&source.File{Path: "r.cfg", Text: text}, nil, Choice{}); err != nil {
			b.Fatal(err)
		}
		b.StopTimer()
		start := time.Now()
		for range strings.FieldsSeq(text) {
			words++
		}
		plain += time.Since(start)
		b.StartTimer()
	}
	b.SetBytes(int64(len(text)))
	b.ReportMetric(float64(b.Elapsed())/float64(plain), "ratio")
}
