package config

import (
	"iter"
	"math/bits"
	"path/filepath"
	"regexp/syntax"
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

// detection is what a file's lines say of its dialect.
type detection struct {
	fits []*dialect // none, one, or the several that cannot be told apart
	sure bool
	pos  source.Pos // the line that decided
}

func (found detection) has(d *dialect) bool {
	return slices.ContainsFunc(found.fits, func(fit *dialect) bool { return fit.name == d.name })
}

// Telltales are numbered: the sure lines of dialects, then hints, then policyLine.
var (
	exactTelltales  = sync.OnceValue(func() *scanner { return newScanner(telltales(), 0) })
	foldedTelltales = sync.OnceValue(func() *scanner { return newScanner(telltales(), syntax.FoldCase) })
)

// policyLine finds, in any letter case, lines that prose does not have.
const policyLine = `router bgp \d|route-map \S+ (permit|deny)|ip(v6)? prefix-list \S+ (seq|permit|deny)|end-policy$`

func telltales() []string {
	var patterns []string
	for _, d := range dialects {
		patterns = append(patterns, d.sure)
	}
	for _, h := range hints {
		patterns = append(patterns, h.pattern)
	}
	return append(patterns, policyLine)
}

func detect(file *source.File) detection {
	first, inCapitals := firstLines(file)
	for i := range dialects {
		if first[i] != 0 && mayRead(&dialects[i], file.Path) {
			return detection{fits: []*dialect{&dialects[i]}, sure: true, pos: file.At(first[i])}
		}
	}
	if found := detectData(file); len(found.fits) > 0 || isData(file.Path) {
		return found
	}
	return weigh(file, first[len(dialects):], inCapitals)
}

// mayRead keeps a property file or a playbook that quotes a configuration from being taken for one.
func mayRead(d *dialect, path string) bool {
	return !isData(path) || d.name == gobgpDialect.name || d.name == cumulusCommands || d.name == structured
}

// firstLines returns the first line that has each telltale, or 0, and whether policy is written in capitals.
func firstLines(file *source.File) (first []int, inCapitals bool) {
	exact := exactTelltales()
	first = make([]int, len(exact.programs))
	folded := make([]int, len(first))
	for number, raw := range statements(file.Text) {
		line := strings.TrimSpace(raw)
		note := func(lines []int) func(int) {
			return func(telltale int) {
				if lines[telltale] == 0 {
					lines[telltale] = number
				}
			}
		}
		if exact.scan(line, note(first)); line != "" && 'A' <= line[0] && line[0] <= 'Z' {
			foldedTelltales().scan(line, note(folded))
		}
		if slices.Max(first[:len(selfNamed)]) != 0 && !isData(file.Path) {
			break
		}
	}
	// Capitals start sentences too, so they count only in what is plainly a configuration.
	policy := len(first) - 1
	if folded[policy] == 0 && first[policy] == 0 && !isNamed(file.Path) {
		return first, false
	}
	for telltale, number := range folded {
		if first[telltale] == 0 && (telltale >= len(dialects) || takesCapitals(&dialects[telltale])) {
			first[telltale] = number
		}
	}
	return first, folded[policy] != 0
}

func takesCapitals(d *dialect) bool {
	return slices.Contains([]string{iosDialect.name, eosDialect.name, nxosDialect.name, xrDialect.name}, d.name)
}

// weigh returns the relatives that the fewest hints speak against. Weak hints and the file's name together may narrow them.
func weigh(file *source.File, first []int, inCapitals bool) detection {
	var found detection
	against := make([]int, len(relatives))
	printed, narrowest := family(inAll), len(relatives)+1
	for i, h := range hints {
		if first[i] == 0 {
			continue
		}
		if size := bits.OnesCount8(uint8(h.among)); size < narrowest {
			narrowest, found.pos = size, file.At(first[i])
		}
		if h.weak {
			printed &= h.among
			continue
		}
		for k := range against {
			against[k] += int(^h.among >> k & 1)
		}
	}
	if !found.pos.Known() {
		return found
	}
	var possible family
	for k, d := range relatives {
		if inCapitals && !takesCapitals(d) {
			against[k] = len(first)
		}
	}
	for k := range relatives {
		if against[k] == slices.Min(against) {
			possible |= 1 << k
		}
	}
	found.fits = possible.members()
	name := filepath.Base(file.Path)
	usual := func(d *dialect) bool { return hasExtension(name, usualExtension(d)) }
	switch likely := (possible & printed).members(); {
	case len(found.fits) == 1:
		found.sure = true
	case possible&inFRR != 0 && isFRRName(name):
		found.fits, found.sure = relatives[:1], name == "frr.conf"
	case slices.ContainsFunc(likely, usual):
		found.fits = likely
	}
	if len(found.fits) > 1 && found.fits[0] == &frrDialect && !usual(&frrDialect) {
		found.fits = append(found.fits[1:], &frrDialect) // the first gives the device its dialect's name
	}
	return found
}

func usualExtension(d *dialect) string {
	if d == &frrDialect {
		return ".conf"
	}
	return ".cfg"
}

func (f family) members() (members []*dialect) {
	for i, d := range relatives {
		if f>>i&1 != 0 {
			members = append(members, d)
		}
	}
	return members
}

// statements yields the lines, with their numbers, that are not inside a banner or a comment of several lines. Those may say anything.
func statements(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		closes := true // once a search for an end has failed, no more are made
		for number := 1; text != ""; number++ {
			line, rest, _ := strings.Cut(text, "\n")
			if !yield(number, line) {
				return
			}
			if end := awaited(line); end != "" && closes {
				var inside string
				if inside, _, closes = strings.Cut(text[len(line):], end); closes {
					number += strings.Count(inside+end, "\n")
					_, rest, _ = strings.Cut(text[len(line)+len(inside)+len(end):], "\n")
				}
			}
			text = rest
		}
	}
}

// awaited returns what ends the banner or comment that a line leaves open, or "".
func awaited(line string) string {
	const banner = "banner "
	for line != "" && (line[0] == ' ' || line[0] == '\t') {
		line = line[1:]
	}
	if strings.HasPrefix(line, "/*") && !strings.Contains(line, "*/") {
		return "*/"
	}
	if strings.HasSuffix(line, " ^C") && strings.Count(line, "^C") == 1 && !strings.HasPrefix(line, "desc") {
		return "^C" // a menu's title, or another message
	}
	if len(line) < len(banner) || line[0]|0x20 != 'b' || !strings.EqualFold(line[:len(banner)], banner) {
		return ""
	}
	_, text, _ := strings.Cut(strings.TrimSpace(line[len(banner):]), " ")
	if text = strings.TrimSpace(text); text == "" {
		return "\nEOF"
	}
	mark := []rune(text)[0]
	end := string(mark)
	if strings.HasPrefix(text, "^C") {
		end = "^C"
	}
	if unicode.IsLower(mark) || strings.Count(text, end) > 1 { // FRR's banners are one line, such as "banner motd default"
		return ""
	}
	return end
}
