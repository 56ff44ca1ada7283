// Package release names the releases of a router's software. Behaviour belongs to a release, so a dialect
// needs to know which one runs a file, or else to allow for all that it models.
package release

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Any stands in a Number for a part that was left out, as the last two are in "3" and "3.x".
const Any = -1

// Number is a release such as 10.3.1.
type Number struct{ Major, Minor, Patch int }

// Parse reads the number at the start of a text, and returns what follows it: "8.4.3-cl5.8" is 8.4.3 and "-cl5.8".
func Parse(text string) (n Number, rest string, ok bool) {
	n = Number{Any, Any, Any}
	rest = text
	for i, part := range []*int{&n.Major, &n.Minor, &n.Patch} {
		digits, dotted := strings.CutPrefix(rest, ".")
		after := strings.TrimLeft(digits, "0123456789")
		value, err := strconv.ParseUint(digits[:len(digits)-len(after)], 10, 16)
		if err != nil || dotted != (i > 0) {
			break
		}
		*part, rest = int(value), after
	}
	return n, strings.TrimPrefix(rest, ".x"), n.Major != Any
}

func (n Number) String() string {
	switch {
	case n.Minor == Any:
		return strconv.Itoa(n.Major)
	case n.Patch == Any:
		return fmt.Sprintf("%d.%d", n.Major, n.Minor)
	}
	return fmt.Sprintf("%d.%d.%d", n.Major, n.Minor, n.Patch)
}

// Compare orders releases. A part that was left out comes before any other.
func (n Number) Compare(other Number) int {
	return cmp.Or(cmp.Compare(n.Major, other.Major), cmp.Compare(n.Minor, other.Minor), cmp.Compare(n.Patch, other.Patch))
}

// Covers reports whether the other release agrees in every part that this one gives: 10 covers 10.3, and 10.3 covers 10.3.1.
func (n Number) Covers(other Number) bool {
	return n.Major == other.Major && (n.Minor == Any || n.Minor == other.Minor) && (n.Patch == Any || n.Patch == other.Patch)
}

// Stated is a user's word on the release that runs a file. The zero Stated says nothing.
type Stated struct {
	Number
	Known bool
	Pos   source.Pos // nowhere, for the command line
}

// HowToState ends a message about behaviour that differs between releases.
const HowToState = `state the release with --release, or with "release" in the property file`
