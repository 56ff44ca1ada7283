package classic

import (
	"strings"
	"unicode/utf8"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

// freeText is a run of lines that are not statements, whatever they look like: a banner, a comment or a program.
type freeText struct {
	pos       source.Pos
	what, end string
	whole     bool // the end is a line of its own
	runs      bool // the router runs it as commands
}

func (t freeText) endsAt(line string) bool {
	return line == t.end || !t.whole && strings.Contains(line, t.end)
}

var appliesMacro = source.Pattern(`(?m)^\s*macro (global )?(apply|trace|auto) `)

// opensText reads a statement that free text may follow.
func (c *config) opensText(l *line) bool {
	if c.Syntax == FRR {
		return false
	}
	if len(l.text) > len("ban") && strings.EqualFold(l.text[:len("ban")], "ban") {
		c.words.global.spellOut(l)
	}
	switch ahead := *l; {
	case c.Syntax == EOS:
		what := ahead.takeOne("banner", "comment", "code", "action")
		switch {
		case what == "banner" && ahead.word() != "", what == "comment":
		case what == "code" && (!ahead.take("unit") || ahead.word() != ""):
			what = "routing control function"
		case what == "action" && ahead.take("bash"):
			what = "script"
		default:
			return false
		}
		if ahead.done() {
			c.text = freeText{l.pos, what, "EOF", true, what == "script"}
		}
		return ahead.done()
	case c.Syntax == IOS && l.indent == 0 && l.take("macro", "name"):
		c.text = freeText{l.pos, "macro", "@", false, appliesMacro().MatchString(c.device.File.Text)}
		return true
	case c.Syntax == NXOS && ahead.take("scheduler", "job") && strings.Contains(c.device.File.Text, "end-job"):
		c.text = freeText{l.pos, "job", "end-job", true, strings.Contains(c.device.File.Text, "scheduler schedule")}
		return true
	case c.Syntax == IOS && ahead.take("menu") && ahead.word() != "" && ahead.takeOne("title", "prompt") != "" && !ahead.done():
		*l = ahead
	case c.Syntax == IOS && strings.HasSuffix(l.text, " ^C") && strings.Count(l.text, "^C") == 1 && !strings.HasPrefix(l.text, "desc"):
		l.text = "^C" // another kind of message, such as "aaa authentication banner"
	case !l.take("banner"):
		return false
	}
	l.takeOne("motd", "login", "exec", "incoming", "prompt-timeout", "slip-ppp", "config-save")
	_, size := utf8.DecodeRuneInString(l.text)
	if c.Syntax == IOS && strings.HasPrefix(l.text, "^C") {
		size = len("^C") // as it prints Ctrl-C
	}
	if delimiter := l.text[:size]; !strings.Contains(l.text[size:], delimiter) {
		c.text = freeText{l.pos, "banner", delimiter, false, false}
	}
	return true
}
