package yamltree

import (
	"encoding/json"
	"errors"
	"io"
	"regexp"
	"slices"
	"sort"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

// This file calls the YAML library, and refuses the syntax that the library would pass over without a word.

// documents returns the value of each document in a text.
func documents(text string) ([]*yaml.Node, error) {
	var all []*yaml.Node
	decoder := yaml.NewDecoder(strings.NewReader(text))
	for {
		var document yaml.Node
		err := decoder.Decode(&document)
		if errors.Is(err, io.EOF) {
			return all, nil
		}
		if err != nil {
			return nil, err
		}
		// A "---" with nothing after it holds nothing that could be lost.
		if value := document.Content[0]; len(all) == 0 || value.ShortTag() != "!!null" || value.Style != 0 {
			all = append(all, &document)
		}
		if len(all) > 1 {
			return all, nil
		}
	}
}

// withPlainSlashes undoes the one common escape of JSON that the library lacks. PHP and bgpq4 write every "/" as "\/".
func withPlainSlashes(text string) string {
	if !strings.Contains(text, `\/`) || !json.Valid([]byte(text)) {
		return text
	}
	return strings.NewReplacer(`\\`, `\\`, `\/`, "/").Replace(text)
}

// harmlessTags only name the type that a value has anyway.
var harmlessTags = []string{"!!str", "!!int", "!!float", "!!bool", "!!null", "!!timestamp", "!!seq", "!!map", "!!merge"}

// firstTagged returns the first value with a tag that is not harmless, or nil.
func firstTagged(y *yaml.Node) *yaml.Node {
	if y.Style&yaml.TaggedStyle != 0 && !slices.Contains(harmlessTags, y.Tag) {
		return y
	}
	for _, child := range y.Content {
		if tagged := firstTagged(child); tagged != nil {
			return tagged
		}
	}
	return nil
}

// loneTag finds a "!" that may be a tag without a name. It also finds each directive, which has to stay as it is.
var loneTag = regexp.MustCompile(`(?m)^%TAG.*|!<!>|!(?:[\s\x{85}\x{2028}\x{2029}]|\z)`)

// checkTags refuses tags, since "always: ! private" would otherwise be read as "always: private".
//
// The library leaves no trace of a lone "!". So a text that may have one is read a second time, with a name after
// each such "!". In a comment or a string that changes only text, and anywhere else it makes a tag that can be seen.
func checkTags(text string, document *yaml.Node, at func(*yaml.Node) source.Pos) error {
	const advice = `YAML reads %s as a tag; for a negation, write "not" in a predicate, and "except" in a selector`
	if tagged := firstTagged(document); tagged != nil {
		return source.Errorf(at(tagged), advice, tagged.Tag)
	}
	if !strings.Contains(text, "!") {
		return nil
	}
	named := loneTag.ReplaceAllStringFunc(text, func(found string) string {
		if found[0] == '%' {
			return found
		}
		return "!x" + strings.TrimPrefix(found[1:], "<!>")
	})
	if named == text {
		return nil
	}
	again, err := documents(named)
	if err != nil {
		return source.Errorf(at(document), advice, "!")
	}
	if tagged := firstTagged(again[0]); tagged != nil {
		return source.Errorf(at(tagged), advice, "!")
	}
	return nil
}

var (
	yamlError = regexp.MustCompile(`^yaml: (?:line (\d+): )?`)
	// misplaced matches the errors that come without a line, or with the line before the start of the enclosing list or map.
	misplaced = regexp.MustCompile(`^(did not find expected (<|node content|key|'-'|',')|found undefined tag handle|unknown anchor)`)
)

// cause returns an error of the YAML library without its prefix and line.
func cause(err error) string { return yamlError.ReplaceAllString(err.Error(), "") }

// ErrorLine returns the line of a text that an error of the YAML library is about.
// Where the library's own number is off, this is the first line such that the text up to it gives the same error.
func ErrorLine(text string, err error) int {
	const longestSearched = 1 << 20 // the search reads the text some twenty times
	line := 0
	if m := yamlError.FindStringSubmatch(err.Error()); m != nil && m[1] != "" {
		line, _ = strconv.Atoi(m[1]) // it has only digits
	}
	if !misplaced.MatchString(cause(err)) {
		return max(line, 1)
	}
	if len(text) > longestSearched {
		return line + 1
	}
	lines := slices.Collect(strings.Lines(text))
	// Blank lines keep the error for a text that merely stops too soon from having the line of the real one.
	padding := strings.Repeat("\n", len(lines)+1)
	return 1 + sort.Search(len(lines)-1, func(last int) bool {
		_, partial := documents(strings.Join(lines[:last+1], "") + padding)
		return partial != nil && partial.Error() == err.Error()
	})
}

// colonFirst finds an item of a list in brackets that starts with a colon, as in [0.0.0.0/0, ::/0].
var colonFirst = regexp.MustCompile(`(?:^|[\[,])\s*(::[^\s,\]}]*)`)

func syntaxError(file *source.File, err error) error {
	line := ErrorLine(file.Text, err)
	for _, pos := range []source.Pos{file.At(line), file.At(line + 1)} {
		raw := pos.Raw()
		text := strings.TrimLeft(raw, " \t")
		if tab := strings.IndexByte(raw[:len(raw)-len(text)], '\t'); tab >= 0 {
			pos.Column = int32(tab + 1)
			return source.Errorf(pos, "this line is indented with a tab; YAML needs spaces")
		}
	}
	pos := file.At(line)
	raw := pos.Raw()
	pos.Column = int32(len(raw) - len(strings.TrimLeft(raw, " ")) + 1)
	message := "not valid YAML: " + cause(err)
	if m := colonFirst.FindStringSubmatch(raw); m != nil {
		message += "; between brackets, " + m[1] + " needs quotation marks"
	} else if strings.ContainsAny(raw, "*{[") || strings.Count(raw, ": ") > 1 {
		message += `; a value that starts with *, [ or {, or holds ": ", needs quotation marks`
	}
	return source.Errorf(pos, "%s", message)
}
