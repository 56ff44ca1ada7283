package bird

import (
	"net/netip"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// value is what is known of an expression without the route at hand: a constant, or a description
// of some part of the route. Values can be compared with ==, which never holds of two that differ.
type value interface{ isValue() }

// The constants. A *set and a *mask are constants too.
type (
	// void is what an undefined attribute or variable reads as.
	void      struct{}
	integer   uint32
	boolean   bool
	text      string
	enum      string
	wildcard  byte // in a path mask
	address   struct{ netip.Addr }
	prefix    struct{ netip.Prefix }
	community struct {
		attr route.Attr
		route.Community
	}
)

// snapshot is an attribute as it was at one point of a filter. Version 0 is what came in.
type snapshot struct {
	attr    route.Attr
	version int32
}

// The parts of the route.
type (
	// destination is the route's prefix.
	destination struct{}
	// protocolName is the name of the protocol that made the route.
	protocolName struct{}
	// addressOf is the next hop, the peer or the prefix's address. If masked, only its first bits are kept.
	addressOf struct {
		snapshot
		masked bool
		bits   int
	}
	// number is a measure of an attribute, plus an offset that wraps around.
	number struct {
		snapshot
		measure measure
		of      *list
		offset  uint32
	}
	// list is the path or one kind of communities, after some edits.
	list struct {
		snapshot
		edits []rm.Action
		// fresh says that the first edit empties it, so that the route has no say.
		fresh bool
	}
	// choice is one of a few constants.
	choice struct {
		snapshot
		cases []choiceCase
	}
	// opaque may be anything.
	opaque struct {
		pos    source.Pos
		reason string
		// unsupported says that the model falls short, and not the configuration.
		unsupported bool
		// mayFail says that it may be void, or of a type that is an error where it is used.
		mayFail bool
	}
)

// choiceCase gives the values that a choice may have where a condition holds.
type choiceCase struct {
	when   rm.Cond
	values []value
}

type measure uint8

const (
	itself measure = iota
	prefixLength
	listLength
	firstAS
	lastAS
)

func (void) isValue()         {}
func (integer) isValue()      {}
func (boolean) isValue()      {}
func (text) isValue()         {}
func (enum) isValue()         {}
func (wildcard) isValue()     {}
func (address) isValue()      {}
func (prefix) isValue()       {}
func (community) isValue()    {}
func (*set) isValue()         {}
func (*mask) isValue()        {}
func (destination) isValue()  {}
func (protocolName) isValue() {}
func (addressOf) isValue()    {}
func (number) isValue()       {}
func (*list) isValue()        {}
func (*choice) isValue()      {}
func (opaque) isValue()       {}

func notModelled(pos source.Pos, what string) opaque {
	return opaque{pos: pos, reason: what + " is not modelled", unsupported: true}
}

func notGiven(pos source.Pos, what string) opaque {
	return opaque{pos: pos, reason: "the configuration does not settle " + what}
}

func (o opaque) failing() opaque {
	o.mayFail = true
	return o
}

func isScalar(v value) bool {
	switch v.(type) {
	case integer, boolean, text, enum, address, prefix, community:
		return true
	}
	return false
}

// firstOpaque returns the first of the values that is not known.
func firstOpaque(values ...value) (opaque, bool) {
	for _, v := range values {
		if s, ok := v.(*set); ok && s.unclear != (opaque{}) {
			return s.unclear, true
		}
		if o, ok := v.(opaque); ok {
			return o, true
		}
	}
	return opaque{}, false
}

func isEnum(name string) bool {
	kind, _, found := strings.Cut(name, "_")
	return found && enumKinds[kind] && name == strings.ToUpper(name)
}

var enumKinds = setOf("RTS RTD RTC SCOPE ROA NET ORIGIN AF AFI RA ASPA MPLS KRT")

func anyOf(parts []rm.Cond) rm.Cond {
	switch len(parts) {
	case 0:
		return rm.False
	case 1:
		return parts[0]
	}
	return lower.Or(anyOf(parts[:len(parts)/2]), anyOf(parts[len(parts)/2:]))
}

func either[T any](first bool, a, b T) T {
	if first {
		return a
	}
	return b
}
