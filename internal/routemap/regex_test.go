package routemap

import (
	"errors"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/logic/regular"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// FuzzRegex holds the automata of an expression to Go's regexp, on a path and a community.
func FuzzRegex(f *testing.F) {
	for _, seed := range []string{`_64501$`, `^(64501_)+$`, `^[0-9]+_[[:digit:]]{2,5}$`, `^100:1.*`, `\(6.*\)_`, `_(1|22|333)_`, `^$`, `[^1 ]{3}`, `(a`, `\1`} {
		f.Add(seed, uint32(64501), uint32(100))
	}
	f.Fuzz(func(t *testing.T, text string, a, b uint32) {
		re, err := CompileRegex(text)
		if err != nil {
			return
		}
		paths, errPaths := route.PathSpelling.Sequences(re.Syntax())
		digits := route.Digits(route.Communities)
		values, errValues := digits.Values(re.Syntax())
		if errors.Is(errPaths, regular.ErrTooLarge) || errors.Is(errValues, regular.ErrTooLarge) {
			return
		} else if err := errors.Join(errPaths, errValues); err != nil {
			t.Fatal(err)
		}
		for _, path := range []route.Path{nil, route.PathOf(route.ASN(a)), route.PathOf(route.ASN(a), route.ASN(b)), {route.ASN(a).Member(), route.Hop(b)}} {
			if paths.Accepts(path.Values()) != re.Finds(path.String()) {
				t.Errorf("%q on %q: the automaton says %t", text, path, !re.Finds(path.String()))
			}
		}
		if v := (route.Community{b % 65536, a % 65536}).Value(route.Communities); values.Has(v) != re.Finds(digits.Print(v)) {
			t.Errorf("%q on %q: the set says %t", text, digits.Print(v), values.Has(v))
		}
	})
}
