package junos

import (
	"net/netip"
	"strconv"
	"strings"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

var (
	defaultMartians = map[string]string{
		"exact":    "224.0.0.0/4 224.0.0.0/24 ::1/128 ff00::/8 ff02::/16",
		"orlonger": "0.0.0.0/8 127.0.0.0/8 192.0.0.0/24 240.0.0.0/4",
	}
	// formerMartians were dropped from the defaults in maintenance releases up to 12.
	formerMartians = map[string]string{"orlonger": "128.0.0.0/16 191.255.0.0/16 223.255.255.0/24"}
)

// martianFilter returns the policy that keeps martians out of the instance's tables.
func (in *instance) martianFilter() *rm.Policy {
	if in.martianPolicy == nil {
		in.martianPolicy = in.lowerMartians()
	}
	return in.martianPolicy
}

func (in *instance) lowerMartians() *rm.Policy {
	var configured []filter
	for _, table := range in.tables() {
		filters, wrong := readFilters(table.get("martians"))
		for _, f := range filters {
			if !f.detail.empty() && f.detail.text() != "allow" {
				wrong = f.detail.value()
			}
		}
		if configured = append(configured, filters...); wrong != nil {
			return rm.Inline(rm.MayReject(in.notUnderstood(wrong)))
		}
	}
	martian := in.martiansWith(configured, defaultMartians)
	if lastOld := 12; in.release > 0 && in.release <= lastOld {
		d := in.doubt(in.versionLine, "old releases have more martians")
		martian = rm.Either{Doubt: d, A: martian, B: in.martiansWith(configured, defaultMartians, formerMartians)}
	}
	return rm.Inline(rm.When(martian, rm.Why{Rule: "the prefix is a martian"}.Reject()))
}

// martiansWith returns the condition that the longest match is a martian without "allow".
func (in *instance) martiansWith(configured []filter, builtIn ...map[string]string) rm.Cond {
	filters := append([]filter(nil), configured...)
	for _, table := range builtIn {
		for _, matchType := range []string{"exact", "orlonger"} {
			for text := range strings.FieldsSeq(table[matchType]) {
				f, _ := filter{prefix: netip.MustParsePrefix(text), source: 1}.withType(matchType)
				filters = append(filters, f)
			}
		}
	}
	sortFilters(filters)
	lookUp := func(walkup bool) rm.Cond {
		list := longestMatch(in.file, filters, walkup)[0].list
		for i := range list.Entries {
			if list.Entries[i].Pos.Line == 0 {
				list.Entries[i].Pos.File = nil
			}
		}
		return rm.InList{Attr: route.Prefix, List: list}
	}
	if len(configured) == 0 {
		return lookUp(false)
	}
	d := in.doubt(configured[0].detail, "it is not confirmed whether a route that fails the longest martian entry is tried on shorter ones")
	return rm.Either{Doubt: d, A: lookUp(false), B: lookUp(true)}
}

// noteRelease reads the version statement.
func (r *reader) noteRelease(version *node) {
	major, _, _ := strings.Cut(version.text(), ".")
	r.versionLine = version
	r.release, _ = strconv.Atoi(major) // 0 if it is no number
}
