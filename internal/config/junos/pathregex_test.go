package junos

import (
	"regexp"
	"strconv"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

func TestBadPathExpressions(t *testing.T) {
	for _, expression := range []string{"_1_", "(1", "1.10", "1{3,2}", "[]", "99999999999"} {
		if _, ok := parsePathRegex(expression); ok {
			t.Errorf("%q was taken for an expression", expression)
		}
	}
}

func TestNumbersText(t *testing.T) {
	for _, r := range []route.HopRange{{Lo: 0, Hi: 0}, {Lo: 0, Hi: 1234}, {Lo: 7, Hi: 7}, {Lo: 9, Hi: 10}, {Lo: 10, Hi: 99}, {Lo: 95, Hi: 2101}, {Lo: 100, Hi: 1999}} {
		pattern := regexp.MustCompile("^" + route.Hops{r}.Pattern() + "$")
		for n := range route.Hop(2500) {
			if pattern.MatchString(strconv.Itoa(int(n))) != (r.Lo <= n && n <= r.Hi) {
				t.Fatalf("%v is wrong about %d for %v", pattern, n, r)
			}
		}
	}
}
