package census

import (
	"slices"
	"strconv"
)

// Sample is a line that a command stands for.
type Sample struct {
	Line
	Syntax   string
	Nodes    []Node
	Releases Releases
}

// Samples returns lines for every command, so that each choice of each group is taken at least once. Tests try them on the reader.
func Samples() []Sample {
	var all []Sample
	for _, c := range loaded().commands {
		var lines [][]string
		// An even turn leaves out what is optional, and an odd one puts it in.
		for turn := range 2 * c.syntax.widest() {
			words := c.syntax.sample(turn)
			if !slices.ContainsFunc(lines, func(other []string) bool { return slices.Equal(words, other) }) {
				lines = append(lines, words)
				all = append(all, Sample{Line{No: !c.plain, Words: words}, c.text, c.nodes, c.releases})
			}
		}
	}
	return all
}

// widest returns the most choices that a group of the sequence has.
func (s sequence) widest() int {
	most := 1
	for _, it := range s {
		most = max(most, len(it.choices))
		for _, choice := range it.choices {
			most = max(most, choice.widest())
		}
	}
	return most
}

var sampleValues = map[string]string{
	"A.B.C.D": "192.0.2.1", "A.B.C.D/M": "203.0.113.0/24", "X:X::X:X": "2001:db8::1", "X:X::X:X/M": "2001:db8::/32", "ASNUM": "64510",
}

func (s sequence) sample(turn int) (words []string) {
	for _, it := range s {
		switch {
		case it.optional && turn%2 == 0:
		case it.choices != nil:
			words = append(words, it.choices[turn/2%len(it.choices)].sample(turn)...)
		case sampleValues[it.word] != "":
			words = append(words, sampleValues[it.word])
		default:
			word := it.word
			if lo, hi, isRange := bounds(word); isRange {
				word = strconv.FormatInt(min(max(lo, 32), hi), 10)
			}
			words = append(words, word)
		}
	}
	return words
}
