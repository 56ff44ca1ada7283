package junos

import (
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// Two facts must last from one policy of a chain to the next: the default-action, and whether
// the router's own AS is on the path yet. Junos has no weight, so they are kept there while a
// chain runs, as the default's rm.Verdict plus crossedMark. No step shows it.
const (
	scratch     = route.Weight
	crossedMark = 4
)

var (
	clearScratch = rm.Why{}.Do(rm.SetNumber{Attr: scratch})
	crossed      = rm.AtLeast(scratch, crossedMark)
	markCrossed  = rm.Why{}.Do(rm.AddNumber{Attr: scratch, Delta: crossedMark})
)

func defaultIs(v rm.Verdict) rm.Cond {
	return rm.Any{rm.Is(scratch, uint32(v)), rm.Is(scratch, crossedMark+uint32(v))}
}

func setDefault(v rm.Verdict) rm.Stmt {
	return rm.If{Cond: crossed,
		Then: rm.Why{}.Do(rm.SetNumber{Attr: scratch, Value: crossedMark + uint32(v)}),
		Else: rm.Why{}.Do(rm.SetNumber{Attr: scratch, Value: uint32(v)})}
}
