package junos

import (
	"slices"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// firstToDrain is the release from which a route that is marked for graceful shutdown loses its preference by default.
const firstToDrain = 19

// firstToKeepStale is the release from which a router helps with long-lived graceful restart by default.
const firstToKeepStale = 15

// staleLast reports whether a route with llgr-stale loses to any other.
func (in *instance) staleLast() bool {
	return in.release >= firstToKeepStale || in.stanza.get("protocols", "bgp").find("long-lived") != nil
}

// draining returns what graceful shutdown may do to a received route. It is not confirmed whether that comes before the import policy or after it.
func (s *session) draining() []rm.Stmt {
	receiver, at := s.drain.get("receiver"), s.drain
	if at == nil && s.release >= firstToDrain {
		at = s.versionLine
	}
	if at == nil || receiver.has("disable") && !s.drain.has("sender") {
		return nil
	}
	low, _ := route.ParseNumber(receiver.get("local-preference").text())
	lowered := rm.All{rm.Has(route.Communities, route.GracefulShutdown), s.unknown(at, "a route with graceful-shutdown loses its preference, which a policy may or may not overrule")}
	return slices.Concat(s.drained(), []rm.Stmt{rm.When(lowered, s.why(at).Do(rm.SetLocalPref(low, route.LocalPrefPresent)...)...)})
}

// drained returns what a session that is being shut down may do to routes, in either direction.
func (s *session) drained() []rm.Stmt {
	sender := s.drain.get("sender")
	if sender == nil {
		return nil
	}
	low, _ := route.ParseNumber(sender.get("local-preference").text())
	const reason = "a graceful shutdown tags routes and lowers their preference"
	tag := rm.AddCommunities{Attr: route.Communities, Values: []route.Community{route.GracefulShutdown}}
	return []rm.Stmt{
		rm.When(s.unknown(sender, reason), s.why(sender).Do(tag)...),
		rm.When(s.unknown(sender, reason), s.why(sender).Do(rm.SetLocalPref(low, route.LocalPrefPresent)...)...),
	}
}
