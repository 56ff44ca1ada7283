package eos

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

const number = `\d+(?:\\\.\d+)?`

var (
	// token is one AS (a number, a class or any), a repetition, or another character.
	token   = regexp.MustCompile(`^(?:(` + number + `|\[[^\]]*\]|\.)|\{[\d,]*\}|[^\x00])`)
	asRange = regexp.MustCompile(`^(` + number + `)(?:-(` + number + `))?$`)
)

// numberRegex compiles an AS-path expression of the "asn" mode, whose letters are whole AS numbers.
// It refuses one that looks as if it was written for characters, since EOS's reading of that is not known.
func numberRegex(text string) (*rm.Regex, error) {
	var out strings.Builder
	afterAS := false // and nothing has divided it from what comes next
	for text = strings.Trim(text, `"`); text != ""; {
		m := token.FindStringSubmatch(text)
		if m == nil {
			return nil, errors.New("it has a character that no AS path has")
		}
		text = text[len(m[0]):]
		switch {
		case m[1] != "":
			hops, ok := hopsOf(m[1])
			if repeated := m[1] == "." && text != "" && strings.ContainsRune("*+", rune(text[0])); !ok || afterAS && !repeated {
				return nil, fmt.Errorf(`%s is for characters, and without "ip as-path regex-mode string" the letters are whole AS numbers`, m[1])
			}
			fmt.Fprintf(&out, `(%s([ )]+|$))`, hops.Pattern())
			afterAS = m[1] != "."
		case m[0] == "_" || m[0] == " ":
			// It stands between two numbers anyway. The group is for a repetition to follow.
			out.WriteString("()")
			afterAS = false
		case m[0] == "|":
			out.WriteString("|")
			afterAS = false
		case strings.ContainsRune("^$()*+?{", rune(m[0][0])):
			out.WriteString(m[0])
		default:
			return nil, fmt.Errorf("%q has no known meaning among whole AS numbers", m[0])
		}
	}
	// The expression is checked alone first, since a stray parenthesis would pair with those around it.
	if _, err := rm.CompileRegex(out.String()); err != nil {
		return nil, err
	}
	return rm.CompileRegex(`(^|[ (])(` + out.String() + `)`)
}

// hopsOf reads a number, a dot or a class. A class of single digits is taken to be for characters.
func hopsOf(text string) (route.Hops, bool) {
	if text == "." {
		return route.AnyAS, true
	}
	class, isClass := strings.CutPrefix(text, "[")
	m := asRange.FindStringSubmatch(strings.TrimSuffix(class, "]"))
	if m == nil || isClass && len(m[2]) < 2 {
		return nil, false
	}
	if m[2] == "" {
		m[2] = m[1]
	}
	lo, okLo := route.ParseASN(strings.ReplaceAll(m[1], `\`, ""))
	hi, okHi := route.ParseASN(strings.ReplaceAll(m[2], `\`, ""))
	return route.Hops{{Lo: lo.Hop(), Hi: hi.Hop()}}, okLo && okHi && lo <= hi
}
