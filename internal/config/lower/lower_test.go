package lower

import (
	"reflect"
	"testing"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

func TestConstructors(t *testing.T) {
	a, b := rm.Is(route.Tag, 1), rm.Cond(rm.Any{rm.Is(route.Tag, 2), rm.Is(route.Tag, 3)})
	for i, c := range [][2]any{
		{And(), rm.True}, {And(a, rm.True), a}, {And(b, rm.False), rm.False}, {And(a, rm.True, b), rm.All{a, b}},
		{Or(), rm.False}, {Or(rm.False, b), b}, {Or(a, rm.True), rm.True}, {Or(a, b), rm.Any{a, b}},
		{Not(rm.True), rm.False}, {Not(Not(b)), b}, {Not(a), rm.Not{Cond: a}},
		{Set(route.MED, 5), rm.SetMED(5)}, {Set(route.LocalPref, 5), rm.SetLocalPref(5, route.LocalPrefPresent)},
		{Add(route.Tag, 5), []rm.Action{rm.AddNumber{Attr: route.Tag, Delta: 5}}},
		{Inline(nil, nil), (*rm.Policy)(nil)},
	} {
		if !reflect.DeepEqual(c[0], c[1]) {
			t.Errorf("case %d: got %v, want %v", i, c[0], c[1])
		}
	}
}
