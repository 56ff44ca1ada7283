package source

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/agnivade/levenshtein"
)

// Printable escapes what a terminal or a CI runner would act on, so that users' text stays text.
func Printable(text string) string {
	if strings.Contains(text, "##") {
		text = logCommands.Replace(text)
	}
	unsafe := func(r rune) bool { return !unicode.IsGraphic(r) && !unicode.Is(unicode.Join_Control, r) }
	if !strings.ContainsFunc(text, unsafe) {
		return text
	}
	var out strings.Builder
	for _, r := range text {
		switch {
		case r == '\t':
			out.WriteByte(' ')
		case unsafe(r):
			out.WriteString(strings.Trim(fmt.Sprintf("%+q", r), "'"))
		default:
			out.WriteRune(r)
		}
	}
	return out.String()
}

// Nearest returns the end of a message about a wrong word: the right one that is near it, if one is.
func Nearest(wrong string, right []string) string {
	best, least := "", max(2, len(wrong)/3)+1
	for _, word := range slices.Sorted(slices.Values(right)) {
		if d := levenshtein.ComputeDistance(strings.ToLower(wrong), strings.ToLower(word)); d < least && word != wrong {
			best, least = word, d
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf("; did you mean %q?", best)
}

// Suggest is Nearest, but lists the right words if none is near and they are few.
func Suggest(wrong string, right []string) string {
	const few = 12
	right = slices.Compact(slices.Sorted(slices.Values(right)))
	if near := Nearest(wrong, right); near != "" || len(right) == 0 || len(right) > few {
		return near
	}
	return "; expected one of: " + strings.Join(right, ", ")
}
