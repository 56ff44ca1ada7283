package gobgp

import (
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/osrg/gobgp/v3/pkg/config/oc"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// pos returns the line that gave a field its value, if one did.
func (r *reader) pos(f field) source.Pos {
	if line := r.lines.of(f); line != 0 {
		return r.file.At(int(line))
	}
	return source.Pos{}
}

func (r *reader) has(f field) bool { return r.lines.of(f) != 0 }

// inertKeys head the sections that have no bearing on which routes are accepted or sent, whatever keys are in them.
var inertKeys = strings.Fields(`rpki-servers bmp-servers mrt-dump collector timers transport error-handling logging-options ebgp-multihop
	add-paths graceful-restart use-multiple-paths ttl-security mp-graceful-restart long-lived-graceful-restart prefix-limit
	route-target-membership default-route-distance state bfd`)

var keysByType sync.Map

// keysOf returns the key of each field of one of GoBGP's structs.
func keysOf(t reflect.Type) []string {
	if known, ok := keysByType.Load(t); ok {
		keys, _ := known.([]string)
		return keys
	}
	keys := make([]string, t.NumField())
	for i := range keys {
		keys[i] = t.Field(i).Tag.Get("mapstructure")
	}
	keysByType.Store(t, keys)
	return keys
}

// decode fills a value in, as leniently as GoBGP does. It returns the first key within that is not known and may matter.
// GoBGP's own reader is not used: it drops lines, keeps global state, and looks names up.
func (r *reader) decode(v reflect.Value, n *node, inert bool) (stray *rm.Doubt) {
	if n.shape == null || r.err != nil {
		return nil
	}
	f := v.Addr().Interface()
	r.lines.set(f, n.line)
	switch {
	case v.Kind() == reflect.Struct && n.shape == table:
		stray = r.decodeTable(v, n, inert)
	case v.Kind() == reflect.Struct:
		r.fail(f, "expected a table of keys here")
	case v.Kind() == reflect.Slice:
		stray = r.decodeList(v, n, inert)
	case n.shape != scalar:
		r.fail(f, "expected one value here")
	default:
		if want := setScalar(v, n.text); want != "" {
			r.fail(f, "expected %s here", want)
		}
	}
	if stray != nil {
		r.strays[f] = stray
	}
	return stray
}

var plainKey = regexp.MustCompile(`^[a-z][a-z0-9_-]{0,39}$`)

func (r *reader) decodeTable(v reflect.Value, n *node, inert bool) (stray *rm.Doubt) {
	keys := keysOf(v.Type())
	for _, c := range n.children {
		key := strings.ToLower(c.key)
		ignored, i := inert || slices.Contains(inertKeys, key), slices.Index(keys, key)
		var d *rm.Doubt
		switch pos := r.file.At(int(c.line)); {
		case i < 0:
			d = r.unknownKey(pos, key, keys, ignored)
			if r.unknown[v.Addr().Interface()] == nil && d != nil {
				r.unknown[v.Addr().Interface()] = d
			}
		case r.has(v.Field(i).Addr().Interface()):
			r.err = source.Errorf(pos, "line %d has set %s", r.lines.of(v.Field(i).Addr().Interface()), key)
		default:
			d = r.decode(v.Field(i), c, ignored)
		}
		if stray == nil {
			stray = d
		}
	}
	return stray
}

func (r *reader) unknownKey(pos source.Pos, key string, keys []string, ignored bool) *rm.Doubt {
	message := "this key is not known to " + release
	if plainKey.MatchString(key) {
		message = fmt.Sprintf("the key %q is not known to %s%s", key, release, source.Nearest(key, keys))
	}
	if ignored {
		r.device.Warnings = append(r.device.Warnings, source.Note{Pos: pos, Message: message})
		return nil
	}
	return r.unsupported(pos, message)
}

func (r *reader) decodeList(v reflect.Value, n *node, inert bool) (stray *rm.Doubt) {
	items := n.children
	switch {
	case n.shape == scalar: // GoBGP splits text at commas
		items = nil
		for text := range strings.FieldsFuncSeq(n.text, func(c rune) bool { return c == ',' }) {
			items = append(items, &node{shape: scalar, text: text, line: n.line})
		}
	case n.shape == table && len(items) > 0:
		items = []*node{n}
	}
	v.Set(reflect.MakeSlice(v.Type(), len(items), len(items)))
	for i, item := range items {
		if address := item.get("address"); address != nil && strings.EqualFold(n.key, "neighbor-info-list") && len(item.children) == 1 {
			item, r.firstEdition = address, r.firstEdition.Or(r.file.At(int(item.line)))
		}
		if item.shape == null {
			r.err = source.Errorf(r.file.At(int(item.line)), "this item of the list is empty")
		}
		if d := r.decode(v.Index(i), item, inert); stray == nil {
			stray = d
		}
	}
	return stray
}

// setScalar returns what it expected, if the text is not that.
func setScalar(v reflect.Value, text string) (want string) {
	switch {
	case v.Kind() == reflect.String:
		v.SetString(text)
	case v.Kind() == reflect.Bool:
		on, err := strconv.ParseBool(text)
		if v.SetBool(on); err != nil {
			return "true or false"
		}
	case v.CanUint():
		n, err := strconv.ParseUint(text, 0, v.Type().Bits())
		if v.SetUint(n); err != nil {
			return fmt.Sprintf("a whole number from 0 to %d", uint64(1)<<v.Type().Bits()-1)
		}
	default: // a timer or a port
		if _, err := strconv.ParseFloat(text, 64); err != nil {
			return "a number"
		}
	}
	return ""
}

// inherit gives a neighbor what its group sets and it does not, with the group's lines. The group's peer-as always wins.
func (r *reader) inherit(n *oc.Neighbor, g *oc.PeerGroup) {
	for _, pair := range [][2]field{
		{&n.Config, &g.Config}, {&n.Transport.Config, &g.Transport.Config}, {&n.RouteReflector.Config, &g.RouteReflector.Config},
		{&n.AsPathOptions.Config, &g.AsPathOptions.Config}, {&n.AddPaths.Config, &g.AddPaths.Config},
		{&n.ApplyPolicy.Config, &g.ApplyPolicy.Config}, {&n.RouteServer.Config, &g.RouteServer.Config},
		{&n.TtlSecurity.Config, &g.TtlSecurity.Config}, {&n.EbgpMultihop.Config, &g.EbgpMultihop.Config},
	} {
		own, group := reflect.ValueOf(pair[0]).Elem(), reflect.ValueOf(pair[1]).Elem()
		for i, key := range keysOf(group.Type()) {
			if k := slices.Index(keysOf(own.Type()), key); k >= 0 {
				to, from := own.Field(k), group.Field(i)
				if line := r.lines.of(from.Addr().Interface()); key == "peer-as" || line != 0 && !r.has(to.Addr().Interface()) {
					to.Set(from)
					r.lines.set(to.Addr().Interface(), line)
					r.inherited[to.Addr().Interface()] = true
				}
			}
		}
	}
	if !r.has(&n.AfiSafis) {
		n.AfiSafis = g.AfiSafis
		r.lines.set(&n.AfiSafis, r.lines.of(&g.AfiSafis))
	}
}
