package config_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/lightyear-bgp/lightyear/internal/config"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// form is a way to save a file. It puts some lines before the first.
type form struct {
	name   string
	before int
	save   func(text string) string
}

func between(head, tail string) func(string) string {
	return func(text string) string { return head + text + tail }
}

func crlf(text string) string { return strings.ReplaceAll(text, "\n", "\r\n") }

// paged puts a pager's prompt before every third line.
func paged(prompt string) func(string) string {
	return func(text string) string {
		lines := slices.Collect(strings.Lines(text))
		for i := 2; i < len(lines); i += 3 {
			lines[i] = prompt + lines[i]
		}
		return crlf(strings.Join(lines, ""))
	}
}

var encodings = []form{
	{"CRLF", 0, crlf},
	{"CR", 0, func(text string) string { return strings.ReplaceAll(text, "\n", "\r") }},
	{"byte-order mark", 0, between("\ufeff", "\x1a")},
	{"UTF-16", 0, func(text string) string {
		wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf(text))
		return wide
	}},
	{"Latin-1", 0, strings.NewReplacer("description ISP", "description Z\xfcrich-ISP", `"ISP1"`, "\"Z\xfcrich\"").Replace},
}

var captures = []form{
	{"IOS's pager", 0, paged(" --More-- \b\b\b\b\b\b\b\b\b        \b\b\b\b\b\b\b\b\b")},
	{"IOS's pager in a printable log", 0, paged(" --More--         ")},
	{"NX-OS's pager", 0, paged("\x1b[7m--More--\x1b[m\r\x1b[K")},
	{"Junos's pager", 0, paged("---(more 42%)---\r" + strings.Repeat(" ", 40) + "\r")},
	{"a last prompt", 0, between("", "\nr1#")},
	{"a session", 11, between("=~=~=~=~=~= PuTTY log 2026.01.05 09:00:00 =~=~=~=~=~=\nlogin as: op\nAS 64500\nr1>enable\nPassword:\nr1#show version\nversion 15.2\n"+
		"r1#shw\b \bow running-config\nBuilding configuration...\n\nCurrent configuration:\n",
		"r1#show ip bgp summary\nNeighbor V AS\nr1#exit\nConnection closed by foreign host.\n")},
	{"IOS-XR's session", 3, between("RP/0/RP0/CPU0:r1#show running-config\nMon Jan  5 09:00:00.123 UTC\nBuilding configuration...\n", "\nRP/0/RP0/CPU0:r1#\n")},
	{"Junos's session", 3, between("--- JUNOS 21.4R1 Kernel 64-bit\n{master:0}\nop@r1> show configuration | no-more \n", "\n{master:0}\nop@r1> \n")},
	{"a shell", 1, between("\x1b]0;op@r1: ~\a\x1b[01;32mop@r1\x1b[00m:~$ sudo cat /etc/router.conf\n", "op@r1:~$ \n")},
}

var backupHeaders = map[string][]form{
	"ios": {
		{"RANCID", 5, between("!RANCID-CONTENT-TYPE: cisco\n!\n!Chassis type: ASR1001-X\n!Image: Software: X86_64_LINUX_IOSD-UNIVERSALK9-M, 16.9.4\nconfig-register 0x2102\n", "")},
		{"Oxidized", 3, between("! Cisco IOS XE Software, Version 16.09.04\n! \n! NAME: \"Chassis\", DESCR: \"Cisco ASR1001-X Chassis\"\n", "")},
		{"a banner with a prompt", 4, between("banner motd ^C\nr1#show running-config\nfeature bgp\n^C\n", "")},
	},
	"eos":   {{"RANCID", 2, between("!RANCID-CONTENT-TYPE: arista\n!Model: DCS-7280\n", "")}, {"a banner", 3, between("banner login\nfrr version 8.4\nEOF\n", "")}},
	"nxos":  {{"an old RANCID", 2, between("!RANCID-CONTENT-TYPE: cisco\n!Software: NXOS: version 9.3(5)\n", "")}},
	"junos": {{"RANCID", 3, between("#RANCID-CONTENT-TYPE: juniper\n# r1> show chassis hardware\n# r1> show configuration\n", "")}},
}

// neighborLines returns where each neighbor of R1 is configured.
func neighborLines(net *network.Network, less int) (lines []string) {
	for _, n := range net.Router("R1").Neighbors {
		lines = append(lines, fmt.Sprint(int(n.Pos.Line)-min(less, int(n.Pos.Line)), " ", strings.Fields(n.Pos.Raw())))
	}
	return lines
}

func TestFilesAsSavedGiveTheCleanVerdict(t *testing.T) {
	const bug = "wrong-tag"
	for _, f := range figures(t) {
		t.Run(f.dialect, func(t *testing.T) {
			t.Parallel()
			load := func(r1 routerFile) *network.Network {
				return fixture.Load(t, folderWith(t, r1, f.routers[1], f.routers[2]))
			}
			r1 := f.with(t, bug, 0)
			clean := load(r1)
			forms := slices.Concat(encodings, backupHeaders[f.dialect])
			if !slices.Contains([]string{".yaml", ".json"}, filepath.Ext(r1.name)) {
				forms = append(forms, captures...)
			}
			for _, form := range forms {
				net := load(routerFile{r1.name, form.save(r1.text)})
				if got, reasons := figure1Verdict(t, net); got != figure1Verdicts[bug] || len(net.Unsupported) > 0 || len(net.Warnings) != len(clean.Warnings) {
					t.Errorf("%s: got %s, %v, %v, %v", form.name, got, reasons, net.Unsupported, net.Warnings)
				}
				if got, want := neighborLines(net, form.before), neighborLines(clean, 0); !slices.Equal(got, want) || net.Devices[0].Dialect != clean.Devices[0].Dialect {
					t.Errorf("%s: read as %s, with neighbors at %q, want %q", form.name, net.Devices[0].Dialect, got, want)
				}
			}
		})
	}
}

// describe returns a folder's error or, for each device, its name, dialect, addresses and neighbors, and then the warnings.
func describe(t *testing.T, options config.Options, archive string) string {
	t.Helper()
	dir := fixture.Folder(t, archive)
	net, err := options.Load(t.Context(), dir)
	if err != nil {
		return strings.ReplaceAll(err.Error(), dir+"/", "")
	}
	var parts []string
	for _, d := range net.Devices {
		part := d.Name + " " + d.Dialect
		for _, f := range d.Interfaces {
			part += fmt.Sprintf(" %s%s", strings.TrimSuffix(f.Name+"/"+f.VRF, "/default"), f.Addresses)
		}
		for _, n := range d.Routers[0].Neighbors {
			part += fmt.Sprintf(" %s@%s", n.Name(), n.Pos)
		}
		parts = append(parts, part)
	}
	for _, note := range slices.Concat(net.Warnings, net.Unsupported) {
		parts = append(parts, note.String())
	}
	return strings.ReplaceAll(strings.Join(parts, "; "), dir+"/", "")
}

// expect compares with what describe returns. An expectation that ends in "..." is of the start alone.
func expect(t *testing.T, options config.Options, cases map[string]string) {
	t.Helper()
	for archive, want := range cases {
		got := describe(t, options, archive)
		if start, open := strings.CutSuffix(want, "..."); got != want && (!open || !strings.HasPrefix(got, start)) {
			t.Errorf("%s\ngot  %s\nwant %s", archive, got, want)
		}
	}
}

func TestCaptures(t *testing.T) {
	const (
		file = "-- r.txt --\n"
		body = "version 15.2\nrouter bgp 1\n neighbor 192.0.2.1 remote-as 2\n"
		show = "r#sh run\n" + body + "end\n"
	)
	expect(t, config.Options{}, map[string]string{
		file + "r#conf t\nr(config)#no router bgp 1\nr(config)#end\n" + show:      "r ios 192.0.2.1@r.txt:7",
		file + show + "r#sh run | include 192\n neighbor 192.0.2.9 remote-as 2\n": "r ios 192.0.2.1@r.txt:4",
		file + show + show: "r ios 192.0.2.1@r.txt:9",
		file + show + "r#conf t\nr(config)#no router bgp 1\n":                                          "r.txt:7: the capture changes the configuration here...",
		file + body + "r(config)#no router bgp 1\n" + "r(config)#do sh run\n" + body:                   "r ios 192.0.2.1@r.txt:8",
		file + show + "r#show startup-config\n" + body + " neighbor 192.0.2.1 shutdown\n":              "r.txt:6: the capture shows a second configuration...",
		file + show + "s#sh run\n" + body:                                                              "r.txt:6: the capture has shown r, and here shows s...",
		file + "r#sh run | begin version\n" + body:                                                     "r ios 192.0.2.1@r.txt:4; r.txt:1: this command may show only a part...",
		file + "r(config)#ip cef\nr(config)#router bgp 1\nr(config-router)#neighbor ::1 remote-as 2\n": "r ios ::1@r.txt:3",
		file + "r(config)#router bgp 1\nr(config-router)#frob\n% Invalid input detected\n":             "r.txt:2: the router refused this command...",
		file + "op@r> show configuration\nprotocols { }\nop@r# delete protocols\n":                     "r.txt:3: the capture changes the configuration here...",

		file + "Current configuration : 900 bytes\n" + body:           "r.txt:4: the file is cut off...",
		file + "Current configuration : 60 bytes\n" + body:            "r ios 192.0.2.1@r.txt:4; r.txt:4: the file may be cut off...",
		file + "Current configuration : 900 bytes\n" + body + "end\n": "r ios 192.0.2.1@r.txt:4",
		file + "r#sh run\n" + body + " --More-- \n":                   "r.txt:5: the file is cut off...",
	})
}

func TestLinuxRouters(t *testing.T) {
	const (
		bgp        = "router bgp 1\n neighbor 192.0.2.1 remote-as external\n"
		zebra      = "interface eth0\n ip address 192.0.2.2/30\n"
		interfaces = "auto lo\niface lo inet loopback\n    address 10.0.0.1\n\nauto swp1\niface swp1 inet static\naddress 192.0.2.2\nnetmask 255.255.255.252\n" +
			"iface swp1 inet6 static\n\taddress 2001:db8::2/64\niface eth0 inet dhcp\n    vrf mgmt\n"
		addresses = " frr lo[10.0.0.1/32] swp1[192.0.2.2/30 2001:db8::2/64] eth0/mgmt[] 192.0.2.1@"
		noPolicy  = "frr defaults datacenter\n"
	)
	expect(t, config.Options{}, map[string]string{
		"-- r/bgpd.conf --\n" + noPolicy + bgp + "-- r/zebra.conf --\n" + zebra + "-- r/staticd.conf --\n-- r/daemons --\nbgpd=yes\n-- r/vtysh.conf --\n": "r frr eth0[192.0.2.2/30] 192.0.2.1@r/bgpd.conf:3",
		"-- r-bgpd.conf --\n" + noPolicy + bgp + "-- r-zebra.conf --\n" + zebra + "-- s/zebra.conf --\nhostname s\n-- s/ospfd.conf --\nlog stdout\n":      "r frr eth0[192.0.2.2/30] 192.0.2.1@r-bgpd.conf:3; s frr",
		"-- r/bgpd.conf --\n" + noPolicy + "-- r/zebra.conf --\n!\nle 32\n":                                                                               `r frr; r/zebra.conf:2: "le 32" is no command...`,
		"-- r/frr.conf --\n" + noPolicy + bgp + "-- r/bgpd.conf --\nrouter bgp 2\n":                                                                       "r frr 192.0.2.1@r/frr.conf:3; r/bgpd.conf: skipped: the daemons read frr.conf instead",
		"-- r/frr.conf --\n" + noPolicy + "-- r/bgpd.conf --\n" + bgp:                                                                                     `r/bgpd.conf:1: this file has "router bgp"...`,

		"-- r/etc/frr/frr.conf --\n" + noPolicy + bgp + "-- r/etc/network/interfaces --\n" + interfaces + "-- r/etc/cumulus/ports.conf --\n1=40G\n": "r" + addresses + "r/etc/frr/frr.conf:3",
		"-- r.conf --\n" + noPolicy + bgp + "-- r.interfaces --\n" + interfaces:                                                                     "r" + addresses + "r.conf:3",
		"-- x/frr.conf --\n" + noPolicy + bgp + "-- x/interfaces.d/a.intf --\n" + interfaces + "-- x/hostname --\nr\n":                              "r" + addresses + "x/frr.conf:3",
		"-- x.cfg --\nr\n# This file describes the network interfaces\n" + interfaces + "# ports.conf --\n1=4x10G\n" + noPolicy + bgp:               "r" + addresses + "x.cfg:19",
		"-- r --\n" + noPolicy + bgp + interfaces: "r" + addresses + "r:3",
		"-- x --\n###### THE HOSTNAME ######\nr\n###### THE INTERFACES ######\ninterfaces:iface swp1\ninterfaces:  address 192.0.2.2/30\n###### FRR BGP ######\ncat: no such file\n" +
			"###### FRR CONF ######\n" + noPolicy + bgp + "###### PASSWD ######\nroot:x:0:0\n": "r frr swp1[192.0.2.2/30] 192.0.2.1@x:11",

		"-- x/frr.conf --\n" + noPolicy + bgp + `-- x/config_db.json --
{"DEVICE_METADATA": {"localhost": {"hostname": "r"}}, "PORT": {"Ethernet0": {"lanes": [1]}},
 "INTERFACE": {"Ethernet0|192.0.2.2/30": {}, "Ethernet4": {"vrf_name": "Vrf1"}, "Ethernet4|2001:db8::2/64": {}}}
`: "r frr Ethernet0[192.0.2.2/30] Ethernet4/Vrf1[2001:db8::2/64] 192.0.2.1@x/frr.conf:3",
		"-- x/frr.conf --\n" + bgp + "-- x/config_db.json --\n{\n\"INTERFACE\": ]\n": "x/config_db.json:2: this is not SONiC's configuration database...",
	})
}

func TestEachDaemonKeepsItsOwnLists(t *testing.T) {
	const bgpd = "-- r/bgpd.conf --\n" + frrHead + peers + " neighbor A route-map M in\n"
	const routeMap = "route-map M permit 10\n description all\n set metric 5\n"
	for archive, want := range map[string]string{bgpd + "-- r/zebra.conf --\n" + routeMap: "denied", bgpd + routeMap + "-- r/zebra.conf --\n": "med=5"} {
		net := fixture.Load(t, fixture.Folder(t, addresses.Replace(archive)))
		if got := outcome(t, net, "A I"); !strings.Contains(got, want) || len(net.Unsupported) > 0 {
			t.Errorf("got %s and %v, want %s", got, net.Unsupported, want)
		}
	}
}

func TestStaticRoutesOfOtherFilesAreOriginated(t *testing.T) {
	const (
		bgp   = frrHead + peers + " address-family ipv4 unicast\n  redistribute static\n"
		props = "properties: [{name: p, at: r, always: learned == local implies prefix == 10.1.0.0/16}]"
	)
	for archive, want := range map[string]string{
		"-- r/bgpd.conf --\n" + bgp: "unknown",
		"-- r/bgpd.conf --\n" + bgp + "-- r/staticd.conf --\nip route 10.1.0.0/16 blackhole\n":             "proved",
		"-- r/bgpd.conf --\n" + bgp + "-- r/staticd.conf --\n!\nip route 10.2.0.0/16 blackhole\n":          "failed 10.2.0.0/16",
		"-- r/frr.conf --\n" + bgp + "-- r/config_db.json --\n{\"STATIC_ROUTE\": {\n\"10.1.0.0/16\": {}}}": "proved",
		"-- r/frr.conf --\n" + bgp + "-- r/config_db.json --\n{\"STATIC_ROUTE\": {\n\"10.2.0.0/16\": {}}}": "failed 10.2.0.0/16",
	} {
		result := fixture.Verify(t, fixture.Load(t, fixture.Folder(t, addresses.Replace(archive))), props).Results[0]
		got := result.Status.String()
		if got == "failed" {
			got += " " + result.Findings[0].Example.Output.Route.Text(route.Prefix)
		}
		if got != want {
			t.Errorf("%s: got %s, want %s", archive, got, want)
		}
	}
}

func TestWhatLiesBesideConfigurations(t *testing.T) {
	const r = "frr version 8.4\nhostname r\n"
	expect(t, config.Options{}, map[string]string{
		"-- configs/r.cfg --\n" + r + "-- hosts/h.json --\n{}\n-- iptables/h.iptables --\n*filter\n-- batfish/isp_config.json --\n{}\n-- show/r/bgp.txt --\nBGP table version is 3\n": "r frr",
		"-- configs/r.cfg --\n" + r + "-- hosts/h.conf --\nfrr version 8.4\nrouter bgp 1\n":                                                                                           "h frr; r frr",
		"-- r.conf --\n" + r + "-- r.conf~ --\n" + r + "-- #r.conf# --\n" + r + "-- r.conf.old --\n" + r + "-- .r.conf.swp --\n\x00\n-- .git/config --\n[core]\n-- README --\nrouter bgp 1\n" +
			"-- CVS/Entries --\nbgp\n-- router.db --\npeer;cisco;up\n-- play.yml --\nconfig: |\n  frr version 8.4\n": "r frr",
		"-- r.conf --\n" + r + "-- s.conf.bak --\n" + r:                                 "r frr; s.conf.bak: skipped: it is named as a backup, though there is no s.conf",
		"-- r.conf --\n" + r + "-- core.sav --\n" + r:                                   "r frr; core.sav: skipped: it is named as a backup, though there is no core",
		"-- r.conf --\n" + r + "-- todo.txt --\nInterface counters\nFeature requests\n": "r frr; todo.txt: skipped: it does not look like a router's configuration",
		"-- r.conf --\n" + r + "-- s.conf.gz --\n\x1f\x8b\x08\x00x":                     "s.conf.gz: the file is compressed; unpack it",
	})
}
