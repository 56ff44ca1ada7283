package lower

import (
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

// wrapWidth is the length from which a line may have been wrapped by a terminal or a mail program.
const wrapWidth = 72

var (
	commandWord = source.Pattern(`^[a-zA-Z][a-zA-Z0-9_-]{2,}$`)
	// lastWords end the statements of lists, routes and neighbors, and start none.
	lastWords = strings.Fields(`out any host seq tag name mask permanent global additive exact-match log-input internet no-export no-advertise
		local-as gshut blackhole summary-only as-set remote-as peer-group metric null0 secondary ipv4 ipv6`)
)

// Above returns the line above a position, without the space at its end.
func Above(pos source.Pos) string {
	pos.Line--
	return strings.TrimRight(pos.Raw(), " \t")
}

// MayBeWrapped reports whether the line above is so long that this one may be its remainder.
func MayBeWrapped(pos source.Pos) bool {
	above := strings.TrimSpace(Above(pos))
	return len(Above(pos)) >= wrapWidth && above[0] != '!' && above[0] != '#'
}

// Keywords returns what names a global command of a command line: "frob" for "frob 7 now", and "ip frob" for "ip frob 7".
// It reports false for text that is no command, such as "le 32", "64500:1 additive" or "<snip>".
func Keywords(text string) (keywords string, wellFormed bool) {
	words := strings.Fields(strings.ToLower(text))
	if len(words) > 1 && slices.Contains([]string{"ip", "ipv4", "ipv6"}, words[0]) {
		return words[0] + " " + words[1], commandWord().MatchString(words[1])
	}
	if len(words) == 0 {
		return "", false
	}
	return words[0], commandWord().MatchString(words[0]) && !slices.Contains(lastWords, words[0])
}
