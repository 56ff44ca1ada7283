package printing

import (
	"fmt"
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"
	"unicode"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
)

// quoteRegex writes a regex in quotation marks. It is right for the text of paths and communities, and no other.
func quoteRegex(re *rm.Regex) string { return `"` + regexText(re.Syntax()) + `"` }

// inText reports whether the text of a path or a community may hold a character.
func inText(r rune) bool { return r >= ' ' && r <= '~' && !strings.ContainsRune(`"'[\]^_`, r) }

// noText matches nothing.
const noText = "(.^)"

// boundary is how regexText writes what is inside the parentheses of routemap.Boundary.
const boundary = `^|[ (),{}]|$`

func regexText(re *syntax.Regexp) string {
	var parts []string
	for _, sub := range re.Sub {
		text := regexText(sub)
		single := slices.Contains([]syntax.Op{syntax.OpCapture, syntax.OpCharClass, syntax.OpAnyChar, syntax.OpAnyCharNotNL}, sub.Op) ||
			sub.Op == syntax.OpLiteral && len(sub.Rune) == 1
		repeated := re.Op >= syntax.OpStar && re.Op <= syntax.OpRepeat
		if repeated && !single || re.Op == syntax.OpConcat && sub.Op == syntax.OpAlternate {
			text = "(" + text + ")"
		}
		parts = append(parts, text)
	}
	inner := strings.Join(parts, "")
	switch re.Op {
	case syntax.OpEmptyMatch, syntax.OpConcat:
		return inner
	case syntax.OpAlternate:
		return strings.Join(parts, "|")
	case syntax.OpCapture:
		if inner == boundary {
			return "_"
		}
		return "(" + inner + ")"
	case syntax.OpLiteral:
		return literalText(re)
	case syntax.OpCharClass:
		return classText(re.Rune)
	case syntax.OpRepeat:
		if re.Max < 0 {
			return fmt.Sprintf("%s{%d,}", inner, re.Min)
		} else if re.Max > re.Min {
			return fmt.Sprintf("%s{%d,%d}", inner, re.Min, re.Max)
		}
		return fmt.Sprintf("%s{%d}", inner, re.Min)
	}
	if sign, ok := regexSigns[re.Op]; ok {
		return inner + sign
	}
	return noText
}

var regexSigns = map[syntax.Op]string{
	syntax.OpStar: "*", syntax.OpPlus: "+", syntax.OpQuest: "?", syntax.OpAnyChar: ".", syntax.OpAnyCharNotNL: ".",
	syntax.OpBeginLine: "^", syntax.OpBeginText: "^", syntax.OpEndLine: "$", syntax.OpEndText: "$",
}

func literalText(re *syntax.Regexp) (text string) {
	for _, r := range re.Rune {
		switch lower, upper := unicode.ToLower(r), unicode.ToUpper(r); {
		case !inText(r):
			text += noText
		case re.Flags&syntax.FoldCase != 0 && lower != upper: // the parser's form of [aA]
			text += "[" + string(upper) + string(lower) + "]"
		default:
			text += regexp.QuoteMeta(string(r))
		}
	}
	return text
}

// classText writes a class that is given as the first and last of each range.
func classText(ranges []rune) string {
	negated := len(ranges) > 0 && ranges[len(ranges)-1] == unicode.MaxRune
	named := func(r rune) bool {
		before, exact := slices.BinarySearch(ranges, r)
		return inText(r) && (exact || before%2 == 1) != negated
	}
	var text string
	for r := ' '; r <= '~'; r++ {
		lo := r
		for named(r) && r != '-' {
			r++
		}
		if r-lo > 2 {
			text += string(lo) + "-" + string(r-1)
			continue
		}
		for each := lo; each < r; each++ {
			text += string(each)
		}
	}
	if named('-') {
		text += "-"
	}
	switch {
	case negated && text == "":
		return "."
	case negated:
		return "[^" + text + "]"
	case text == "":
		return noText
	}
	return "[" + text + "]"
}
