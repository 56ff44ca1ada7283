package xr

import (
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

type pathSetKey struct {
	name          string
	confederation bool
}

// maxPathLength is the most AS numbers that a test may count. A BGP message has room for about as many.
const maxPathLength = 2048

func (x *expander) pathTest(pos source.Pos, w *words) rm.Cond {
	if !strings.EqualFold(w.peek(), "in") {
		return x.pathElement(pos, w)
	}
	w.next()
	o, ok := x.operand(pos, pathKind, w)
	if !ok {
		return nil
	} else if o.missing != nil {
		return rm.Unknown{Doubt: o.missing}
	}
	return once(x.pathSets, pathSetKey{o.name, x.confederation}, o, func() rm.Cond {
		list := x.anyOf(o, x.pathElement)
		if len(list.Entries) > maxCited {
			list.Entries = mergeOrigins(list.Entries)
		}
		// A list of paths becomes one automaton, whose size a length would multiply.
		var lengths rm.Any
		list.Entries = slices.DeleteFunc(list.Entries, func(e rm.Entry) bool {
			count, ok := e.Match.(rm.PathCount)
			if ok = ok && max(count.Lo, count.Hi) > 1; ok {
				lengths = append(lengths, rm.At(e.Pos, count))
			}
			return ok
		})
		return append(lengths, list)
	})
}

// maxCited is the longest as-path-set in which each origin keeps its own line.
const maxCited = 32

// mergeOrigins makes one entry of all those that name an origin. Sets from routing registries have thousands.
func mergeOrigins(entries []rm.Entry) []rm.Entry {
	var origins route.Hops
	entries = slices.DeleteFunc(entries, func(e rm.Entry) bool {
		ends, ok := e.Match.(rm.PathEnds)
		origins = append(origins, ends.With...)
		return ok
	})
	if origins == nil {
		return entries
	}
	return append(entries, rm.Entry{Permit: true, Match: rm.PathEnds{With: origins}})
}

func (x *expander) pathElement(pos source.Pos, w *words) rm.Cond {
	var c rm.Cond
	switch keyword := w.one("ios-regex", "dfa-regex", "is-local", "length", "unique-length", "neighbor-is", "originates-from", "passes-through"); keyword {
	case "":
		return nil
	case "ios-regex", "dfa-regex":
		return x.pathRegex(pos, w.next())
	case "is-local":
		c = rm.PathCount{Of: route.AnyAS}
	case "length", "unique-length":
		c = pathLength(pos, w, keyword == "unique-length")
	default:
		list, ok := asList(w.next())
		if !ok {
			return nil
		}
		x.lowered += maxListed * (len(list) - 1)
		c = pathHolds(pos, keyword, list, w.take("exact"))
	}
	if c != nil && x.confederation {
		c = unless(rm.InPath(route.AnyMember), lower.Unconfirmed(pos, "whether this sees the confederation segment"), c)
	}
	return c
}

// unless returns a condition that is unknown for some routes.
func unless(unsure rm.Cond, d *rm.Doubt, c rm.Cond) rm.Cond {
	return rm.Either{Doubt: d, A: rm.All{rm.Not{Cond: unsure}, c}, B: rm.Any{unsure, c}}
}

func (c *config) compileRegex(word string) (*rm.Regex, error) {
	c.lowered += len(word)
	text, quoted := unquote(word)
	if !quoted {
		return nil, errors.New("it is not in quotes")
	}
	re, err := rm.CompileRegex(text)
	if err != nil {
		return nil, err
	}
	if counted, _ := re.Counts(); counted {
		return nil, errors.New("IOS-XR's manuals have no counted repetition")
	}
	return re, nil
}

func (c *config) badRegex(pos source.Pos, err error) *rm.Doubt {
	return c.unsupported(pos, "has a regular expression that is not understood: "+err.Error())
}

func (x *expander) pathRegex(pos source.Pos, word string) rm.Cond {
	re, err := x.compileRegex(word)
	if err != nil {
		return rm.Unknown{Doubt: x.badRegex(pos, err)}
	}
	if format := x.top.get("as-format").words(); format.one("asdot", "asplain") == "asdot" {
		wide := rm.InPath(route.Hops{{Lo: math.MaxUint16 + 1, Hi: math.MaxUint32}})
		return unless(wide, &rm.Doubt{Pos: pos, Reason: "with as-format asdot, the expression sees large AS numbers in dot notation"}, rm.PathMatches{Regex: re})
	}
	return rm.PathMatches{Regex: re}
}

func pathLength(pos source.Pos, w *words, unique bool) rm.Cond {
	lo, hi, ok := w.comparison()
	w.take("all")
	if !ok || lo > maxPathLength || hi > maxPathLength && hi != math.MaxUint32 {
		return nil
	}
	count := rm.PathCount{Of: route.AnyAS, Lo: int(lo), Hi: int(hi)}
	if hi == math.MaxUint32 {
		count.Hi = rm.Unbounded
	}
	if !unique {
		return count
	}
	// Without its repeats, a path is no longer than it was, and not empty if it was not.
	atLeast := func(n int) rm.Cond {
		long := rm.PathCount{Of: route.AnyAS, Lo: n, Hi: rm.Unbounded}
		if n <= 1 {
			return long
		}
		return rm.All{long, rm.Unknown{Doubt: &rm.Doubt{Pos: pos, Reason: "the length of a path without its repeats is not followed"}}}
	}
	if count.Hi == rm.Unbounded {
		return atLeast(count.Lo)
	}
	return rm.All{atLeast(count.Lo), rm.Not{Cond: atLeast(count.Hi + 1)}}
}

// maxListed is the most AS numbers and ranges in one pair of quotes.
const maxListed = 64

// asList reads AS numbers and ranges in quotes.
func asList(word string) (list route.Hops, ok bool) {
	text, _ := unquote(word)
	for field := range strings.FieldsSeq(text) {
		s, ok := parseSpan(field, parseAS)
		if !ok {
			return nil, false
		}
		list = append(list, route.HopRange{Lo: route.Hop(s.lo), Hi: route.Hop(s.hi)})
	}
	return list, len(list) > 0 && len(list) <= maxListed
}

// pathHolds returns the condition that a path starts with, ends with or passes through a run of AS numbers.
// Each may be repeated, unless the match is exact.
func pathHolds(pos source.Pos, keyword string, list route.Hops, exact bool) rm.Cond {
	before, after := "_", "_"
	plain := rm.InPath(list)
	switch keyword {
	case "neighbor-is":
		before, plain = "^", rm.PathStarts{With: []route.Hops{list}}
	case "originates-from":
		after, plain = "$", rm.PathEnds{With: list}
	}
	run := func(before, after string, repeats func(route.HopRange) bool) rm.Cond {
		parts := make([]string, len(list))
		for i, r := range list {
			if parts[i] = (route.Hops{r}).Pattern(); repeats(r) {
				parts[i] += "( " + parts[i] + ")*"
			}
		}
		re, err := rm.CompileRegex(before + strings.Join(parts, " ") + after)
		if err != nil {
			return rm.Unknown{Doubt: &rm.Doubt{Pos: pos, Reason: "the list is too long to follow: " + err.Error()}}
		}
		return rm.PathMatches{Regex: re}
	}
	none, all := func(route.HopRange) bool { return false }, func(route.HopRange) bool { return true }
	isRange := func(r route.HopRange) bool { return r.Lo != r.Hi }
	switch {
	case exact:
		return rm.Either{Doubt: lower.Unconfirmed(pos, `whether "exact" asks for the whole path`), A: run(before, after, none), B: run("^", "$", none)}
	case len(list) == 1:
		return plain
	case slices.ContainsFunc(list, isRange):
		single := func(r route.HopRange) bool { return !isRange(r) }
		return rm.Either{Doubt: lower.Unconfirmed(pos, "whether a range stands for several different AS numbers"), A: run(before, after, all), B: run(before, after, single)}
	}
	return run(before, after, all)
}
