package census

import (
	"math/bits"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// sequence is a command's syntax, or one choice within it, in FRR's own notation:
//
//	neighbor <A.B.C.D|WORD> allowas-in [<(1-10)|origin>]
//
// Angle brackets hold choices, square ones what may be left out, and braces choices of which several may follow each other.
type sequence []item

// item is one word, or a group of choices.
type item struct {
	word               string
	fits               func(string) bool // nil for a keyword or a group
	choices            []sequence
	optional, repeated bool
}

// parseSyntax reads the notation. It is only given the package's own files, which a test reads whole.
func parseSyntax(text string) sequence {
	choices, _ := parseChoices(text)
	return choices[0]
}

// parseChoices reads up to a closing bracket, and returns what follows that.
func parseChoices(text string) (choices []sequence, rest string) {
	var current sequence
	for text != "" {
		switch first := text[0]; first {
		case ' ':
			text = text[1:]
		case '|':
			choices, current, text = append(choices, current), nil, text[1:]
		case '>', ']', '}':
			return append(choices, current), text[1:]
		case '<', '[', '{':
			group := item{optional: first == '[', repeated: first == '{'}
			group.choices, text = parseChoices(text[1:])
			current = append(current, group)
		default:
			end := strings.IndexAny(text, " |<>[]{}")
			if end < 0 {
				end = len(text)
			}
			word, repeated := strings.CutSuffix(text[:end], "...")
			current, text = append(current, item{word: word, fits: variable(word), repeated: repeated}), text[end:]
		}
	}
	return append(choices, current), ""
}

// variable returns the test of the values that a word stands for, or nil if it is a keyword.
func variable(word string) func(string) bool {
	switch word {
	case "WORD", "X:X:X:X:X:X", "X:X:X:X:X:X/M":
		return func(string) bool { return true }
	case "ASNUM":
		return isASN
	case "DOTTED":
		return func(text string) bool { return isASN(text) && strings.Contains(text, ".") }
	case "A.B.C.D", "X:X::X:X":
		return func(text string) bool {
			a, err := netip.ParseAddr(text)
			return err == nil && a.Is4() == (word == "A.B.C.D")
		}
	case "A.B.C.D/M", "X:X::X:X/M":
		return func(text string) bool {
			p, err := netip.ParsePrefix(text)
			return err == nil && p.Addr().Is4() == (word == "A.B.C.D/M")
		}
	}
	lo, hi, isRange := bounds(word)
	if !isRange {
		return nil
	}
	return func(text string) bool {
		n, err := strconv.ParseInt(text, 10, 64)
		return err == nil && lo <= n && n <= hi
	}
}

func isASN(text string) bool {
	_, ok := route.ParseASN(text)
	return ok
}

// bounds reads a range such as (1-10) or (-5-5).
func bounds(word string) (lo, hi int64, ok bool) {
	dash := strings.LastIndexByte(word, '-')
	if word[0] != '(' || dash < 0 {
		return 0, 0, false
	}
	lo, errLo := strconv.ParseInt(word[1:dash], 10, 64)
	hi, errHi := strconv.ParseInt(word[dash+1:len(word)-1], 10, 64)
	return lo, hi, errLo == nil && errHi == nil
}

// places is a set of places in a line: bit n is set where the first n words have been read.
type places uint64

// maxWords is the most that places can count. Only a list of values makes a line so long, and the rest of that is not looked at.
const maxWords = 62

// typed is a line, and whether its keywords may be cut short.
type typed struct {
	words       []string
	abbreviated bool
}

// after returns the places at which the sequence can end, if it starts at one of those given.
func (s sequence) after(from places, line typed) places {
	for i := 0; i < len(s) && from != 0; i++ {
		it := &s[i]
		reached := it.once(from, line)
		for more := reached; it.repeated && more != 0; {
			more = it.once(more, line) &^ reached
			reached |= more
		}
		if it.optional {
			reached |= from
		}
		from = reached
	}
	return from
}

func (it *item) once(from places, line typed) (reached places) {
	if it.word == "END" {
		return from & (1 << len(line.words))
	}
	if it.choices != nil {
		for _, choice := range it.choices {
			reached |= choice.after(from, line)
		}
		return reached
	}
	for ; from != 0; from &= from - 1 {
		at := bits.TrailingZeros64(uint64(from))
		if at < len(line.words) && it.takes(line.words[at], line.abbreviated) {
			reached |= 2 << at
		}
	}
	return reached
}

func (it *item) takes(word string, abbreviated bool) bool {
	if it.fits != nil {
		return it.fits(word)
	}
	return it.word == word || abbreviated && strings.HasPrefix(it.word, word)
}

// keywords returns the words of an item that is always exactly one keyword, or nil.
func (it *item) keywords() []string {
	if it.optional || it.repeated || it.fits != nil || it.word == "END" {
		return nil
	}
	if it.choices == nil {
		return []string{it.word}
	}
	var all []string
	for _, choice := range it.choices {
		if len(choice) != 1 || choice[0].keywords() == nil {
			return nil
		}
		all = append(all, choice[0].keywords()...)
	}
	return all
}

// isOneWord reports whether the item always takes exactly one word.
func (it *item) isOneWord() bool {
	longer := func(choice sequence) bool { return len(choice) != 1 || !choice[0].isOneWord() }
	return !it.optional && !it.repeated && !slices.ContainsFunc(it.choices, longer)
}

// keyDepth is how far into a line its key may be. In "neighbor 192.0.2.1 weight 5" it is the third word.
const keyDepth = 3

// keys returns keywords of which each line of this syntax has one among its first words. The later they stand, the fewer commands share them.
func (s sequence) keys() (keys []string) {
	for i := 0; i < min(len(s), keyDepth) && s[i].isOneWord(); i++ {
		if words := s[i].keywords(); words != nil {
			keys = words
		}
	}
	return keys
}
