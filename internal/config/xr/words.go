package xr

import (
	"net/netip"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// words is what is left to read of a statement. Methods that fail read nothing.
type words []string

const blanks = " \t\r\n\v\f"

// cutWord returns the first word of a text and what follows it. A bracket, a comma and a quoted text are words.
func cutWord(text string) (word, rest string) {
	text = strings.TrimLeft(text, blanks)
	end := 1
	switch {
	case text == "":
		return "", ""
	case text[0] == '\'':
		if end = strings.IndexByte(text[1:], '\'') + 2; end < 2 {
			end = len(text)
		}
	case !strings.ContainsRune("(),", rune(text[0])):
		if end = strings.IndexAny(text, blanks+"(),"); end < 0 {
			end = len(text)
		}
	}
	return text[:end], text[end:]
}

func appendWords(w words, text string) words {
	for word, rest := cutWord(text); word != ""; word, rest = cutWord(rest) {
		w = append(w, word)
	}
	return w
}

func wordsOf(text string) words { return appendWords(nil, text) }

// abbreviates reports whether a word is a keyword or its start, in any case.
func abbreviates(word, keyword string) bool {
	return word != "" && len(word) <= len(keyword) && strings.EqualFold(word, keyword[:len(word)])
}

// spelled returns the keyword that a word stands for, or "". Where it fits several, one must be the start of the others.
func spelled(word string, keywords ...string) string {
	best := ""
	for _, k := range keywords {
		if abbreviates(word, k) && (best == "" || len(k) < len(best)) {
			best = k
		}
	}
	for _, k := range keywords {
		if abbreviates(word, k) && !strings.HasPrefix(k, best) {
			return ""
		}
	}
	return best
}

func (w *words) done() bool { return len(*w) == 0 }

func (w *words) peek() string {
	if w.done() {
		return ""
	}
	return (*w)[0]
}

// next reads a word, or "" at the end.
func (w *words) next() string {
	word := w.peek()
	*w = (*w)[min(1, len(*w)):]
	return word
}

// one reads one of the keywords, or returns "".
func (w *words) one(keywords ...string) string {
	k := spelled(w.peek(), keywords...)
	if k != "" {
		w.next()
	}
	return k
}

// take reads the keywords if they all come next.
func (w *words) take(keywords ...string) bool {
	ahead := *w
	for _, k := range keywords {
		if ahead.one(k) == "" {
			return false
		}
	}
	*w = ahead
	return true
}

// read reads a word that parse accepts.
func read[T any](w *words, parse func(string) (T, bool)) (T, bool) {
	v, ok := parse(w.peek())
	if ok {
		w.next()
	}
	return v, ok
}

func (w *words) number() (uint32, bool) { return read(w, route.ParseNumber) }

func (w *words) as() (route.ASN, bool) {
	return read(w, func(text string) (route.ASN, bool) {
		as, ok := route.ParseASN(text)
		return as, ok && as != 0
	})
}

func (w *words) address() (netip.Addr, bool) { return read(w, lower.ParseAddress) }

// prefix reads "address/length" or "address mask", and keeps the host bits.
func (w *words) prefix() (netip.Prefix, bool) {
	if p, err := netip.ParsePrefix(w.peek()); err == nil {
		w.next()
		return p, true
	}
	ahead := *w
	a, _ := ahead.address()
	mask, _ := ahead.address()
	if !a.Is4() || !mask.Is4() {
		return netip.Prefix{}, false
	}
	full := netip.AddrFrom4([4]byte{255, 255, 255, 255})
	for length := range 33 {
		if netip.PrefixFrom(full, length).Masked().Addr() == mask {
			*w = ahead
			return netip.PrefixFrom(a, length), true
		}
	}
	return netip.Prefix{}, false
}

// list reads "(a, b c)", and returns what the commas divide.
func (w *words) list() ([]words, bool) {
	if w.peek() != "(" {
		return nil, false
	}
	var parts []words
	start := 1
	for i, word := range *w {
		if word != "," && word != ")" {
			continue
		}
		if i > start {
			parts = append(parts, (*w)[start:i:i])
		}
		if start = i + 1; word == ")" {
			*w = (*w)[start:]
			return parts, true
		}
	}
	return nil, false
}

// reference is the name of a policy, and the arguments that it is given.
type reference struct {
	name string
	args string // divided by commas
}

func (r reference) String() string {
	if r.args == "" {
		return r.name
	}
	return r.name + "(" + r.args + ")"
}

func (r reference) arguments() []string {
	if r.args == "" {
		return nil
	}
	return strings.Split(r.args, ",")
}

func (w *words) reference() (reference, bool) {
	name := w.next()
	parts, _ := w.list()
	args := make([]string, len(parts))
	for i, part := range parts {
		args[i] = strings.Join(part, " ")
	}
	return reference{name, strings.Join(args, ",")}, name != "" && name != "("
}

func unquote(word string) (string, bool) {
	if len(word) < 2 || word[0] != '\'' || word[len(word)-1] != '\'' {
		return word, false
	}
	return word[1 : len(word)-1], true
}
