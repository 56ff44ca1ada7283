package classic

import (
	"encoding/binary"
	"math/bits"
	"net/netip"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// line is a statement, and how much of it has been read. Methods that fail read nothing.
type line struct {
	pos    source.Pos
	text   string // not yet read, without space at either end
	indent int
	no     bool // it began with "no", or with a "default" that turns something off
	// byDefault says that it began with "default".
	byDefault bool
	exact     bool // keywords have one spelling
}

func (l *line) done() bool { return l.text == "" }

func (l *line) peek() string {
	text, i := l.text, 0
	for i < len(text) && int8(text[i]) > ' ' {
		i++
	}
	if i == len(text) || text[i] == ' ' {
		return text[:i]
	}
	if end := strings.IndexFunc(text[i:], unicode.IsSpace); end >= 0 {
		return text[:i+end]
	}
	return text
}

func skipSpace(text string) string {
	for text != "" && text[0] == ' ' {
		text = text[1:]
	}
	if text != "" && (text[0] < ' ' || text[0] >= utf8.RuneSelf) {
		return strings.TrimLeftFunc(text, unicode.IsSpace)
	}
	return text
}

// word reads a word, or "" at the end.
func (l *line) word() string {
	word := l.peek()
	l.text = skipSpace(l.text[len(word):])
	return word
}

// keyword reads a word, in the form in which keywords are compared.
func (l *line) keyword() string {
	word := l.word()
	if !l.exact || slices.Contains(mixedCase, word) {
		return strings.ToLower(word)
	}
	if word == "remove-private-as" {
		return word + " (in lower case)"
	}
	return word
}

// mixedCase holds the keywords whose one spelling is not in lower case.
var mixedCase = []string{"remove-private-AS", "replace-AS", "matching-MED-only"}

// rest reads all that is left.
func (l *line) rest() string {
	text := l.text
	l.text = ""
	return text
}

// dropComment takes a comment off the end of a statement. Where free text, a regex or a list of names ends the line, "!" may be part of that.
func (l *line) dropComment() {
	at := strings.IndexByte(l.text, '!')
	if at < 1 || l.text[at-1] > ' ' {
		return
	}
	before := strings.ToLower(l.text[:at])
	if !slices.ContainsFunc([]string{"desc", "mat", "ip as", "ip com", "ip ext", "ip lar"}, func(start string) bool { return strings.HasPrefix(before, start) }) &&
		!strings.Contains(before, " description ") {
		l.text = strings.TrimSpace(l.text[:at])
	}
}

// take reads the keywords if they all come next.
func (l *line) take(keywords ...string) bool {
	// Most tries fail at the first letter, so that is all that the caller's inlined part looks at.
	return l.text != "" && l.text[0]|0x20 == keywords[0][0]|0x20 && l.takeAll(keywords)
}

func (l *line) takeAll(keywords []string) bool {
	typed := l.text
	for _, k := range keywords {
		if rest, ok := strings.CutPrefix(l.text, k); ok && (rest == "" || rest[0] == ' ') && k != "remove-private-as" {
			l.text = skipSpace(rest)
		} else if len(l.text) < len(k) || !strings.EqualFold(l.text[:len(k)], k) || l.keyword() != k {
			l.text = typed
			return false
		}
	}
	return true
}

// takeOne reads one of the keywords, or returns "".
func (l *line) takeOne(keywords ...string) string {
	for _, k := range keywords {
		if l.take(k) {
			return k
		}
	}
	return ""
}

// read reads a word that parse accepts.
func read[T any](l *line, parse func(string) (T, bool)) (T, bool) {
	v, ok := parse(l.peek())
	if ok {
		l.word()
	}
	return v, ok
}

// readAll reads words for as long as parse accepts them.
func readAll[T any](l *line, parse func(string) (T, bool)) []T {
	var values []T
	for !l.done() {
		v, ok := read(l, parse)
		if !ok {
			break
		}
		values = append(values, v)
	}
	return values
}

func (l *line) number() (uint32, bool) { return read(l, parseNumber) }

// parseNumber spares a word that is plainly no number the cost of an error.
func parseNumber(text string) (uint32, bool) {
	if text == "" || isLetter(text[0]) {
		return 0, false
	}
	return route.ParseNumber(text)
}

func (l *line) as() (route.ASN, bool) { return read(l, parseAS) }

func parseAS(text string) (route.ASN, bool) {
	as, ok := route.ParseASN(text)
	return as, ok && as != 0
}

func (l *line) address() (netip.Addr, bool) { return read(l, parseAddress) }

func parseAddress(text string) (netip.Addr, bool) {
	if strings.IndexByte(text, '.') < 0 && strings.IndexByte(text, ':') < 0 {
		return netip.Addr{}, false
	}
	a, err := netip.ParseAddr(text)
	return a.WithZone(""), err == nil
}

// prefix reads "address/length", "address mask" or "address mask mask", and keeps the host bits.
func (l *line) prefix() (netip.Prefix, bool) {
	ahead := *l
	word := ahead.word()
	if p, err := netip.ParsePrefix(word); err == nil {
		*l = ahead
		return p, true
	}
	a, ok := parseAddress(word)
	ahead.take("mask")
	mask, okMask := ahead.address()
	if !ok || !okMask || !a.Is4() || !mask.Is4() {
		return netip.Prefix{}, false
	}
	ones := bits.LeadingZeros32(^bitsOf(mask))
	if bitsOf(mask)<<ones != 0 {
		return netip.Prefix{}, false
	}
	*l = ahead
	return netip.PrefixFrom(a, ones), true
}

func bitsOf(a netip.Addr) uint32 { return binary.BigEndian.Uint32(a.AsSlice()) }

func addressOf(n uint32) netip.Addr {
	return netip.AddrFrom4([4]byte(binary.BigEndian.AppendUint32(nil, n)))
}

// action reads "permit" or "deny".
func (l *line) action() (permit, ok bool) {
	word := l.takeOne("permit", "deny")
	return word == "permit", word != ""
}
