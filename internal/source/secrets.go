package source

import "strings"

const hidden = "<hidden>"

// secretWords are the keywords that a secret follows. They are generous with spellings and abbreviations,
// because a misspelt or abbreviated line is the one that gets quoted.
const secretWords = `pas+w\w*|pas+|passphrase|pwd|secre?t?|psk|md5|token|key|key-s\w*|key-hash|(?:\w+-)+(?:key|password|secret)|` +
	`(?:auth\w*|shared|pre-shared|encrypted|simple|message-digest|plain-text)-(?:ke?|pa?|pas\w*)|` +
	`authen\w*|auth|priv|ascii-t\w*|snmp-s\w* (?:co\w*|h\w*|u\w*)|snmp com\w*|(?:ena\w*|user\w* \S+(?: \S+ \d+)?) (?:se?c?|pa?)|nei\w* \S+ pa`

var (
	// secretWord finds a keyword with something after it, and lastSecretWord one that ends its line, but for the kind of encryption.
	secretWord     = Pattern(`(?i)(?:^|[\s{;])(` + secretWords + `)(?:\s+\S|")`)
	lastSecretWord = Pattern(`(?i)(?:^|[\s{;])(?:` + secretWords + `)(?:\s+(?:\d|8a|encrypted|clear|sha512))?\s*$`)
	// secretKey finds a key that is followed by "=" or ":", and may be quoted.
	secretKey = Pattern(`(?i)(pas+w\w*|\bsecret|\btoken|[-_]key|[-_]secret|[-_]token)["']?\s*[=:]`)
	// secretValue finds the hashes and obfuscated forms that vendors write, and the user and password of a URL, with or without "//".
	secretValue = Pattern(`"?\$(\d[a-z]?|y|sha1)\$\S+|\b7 [01]\d([0-9A-F]{2}){4,}\b|[^\s"]+:\S+@`)
	// urlQuery finds the query of a URL, which is where web services take their keys.
	urlQuery = Pattern(`(\w://[^\s?]*\?)[^\s"]+`)
)

// Redact cuts a configuration line where a password or key may start.
func Redact(line string) string {
	// A password in a URL may hold a keyword, and to cut there would take away the "@" that shows it.
	line = secretValue().ReplaceAllString(line, hidden)
	line = urlQuery().ReplaceAllString(line, "${1}"+hidden)
	if at := secretKey().FindStringIndex(line); at != nil {
		line = line[:at[1]] + " " + hidden
	}
	if at := secretWord().FindStringSubmatchIndex(line); at != nil {
		line = line[:at[3]] + " " + hidden
	}
	return line
}

// Quote returns p's line, trimmed and without secrets.
func (p Pos) Quote() string {
	if p.continuesSecret() {
		return hidden
	}
	line := strings.TrimSpace(p.Raw())
	if at := cutURL().FindStringIndex(line); at != nil && p.next().endsURL() {
		line = line[:at[0]] + hidden
	}
	return Redact(line)
}

// A terminal may wrap a URL in the middle of its password, which leaves the "@" to the next line.
var (
	cutURL    = Pattern(`\b[a-zA-Z]+:\S*$`)
	restOfURL = Pattern(`^\S*@`)
)

func (p Pos) endsURL() bool { return restOfURL().MatchString(p.Raw()) }

func (p Pos) next() Pos { return Pos{File: p.File, Line: p.Line + 1} }

// continuesSecret reports whether the line may be the rest of one that holds a secret, which a terminal or an editor has wrapped.
// "hunter2" says nothing by itself, but it does below "neighbor 192.0.2.1 password 7".
func (p Pos) continuesSecret() bool {
	const (
		longLine  = 60 // no narrower terminal is in use
		mostLines = 20 // that one secret may fill
	)
	line := p.Raw()
	words := strings.Fields(line)
	if len(words) == 0 || strings.Trim(line, " \t!#{};") == "" {
		return false
	}
	joined := line
	for back := int32(1); back <= mostLines && back < p.Line; back++ {
		above := Pos{File: p.File, Line: p.Line - back}.Raw()
		if lastSecretWord().MatchString(above) && (len(words) <= 2 || len(above) >= longLine) {
			return true
		}
		full := len(above) == 79 || len(above) == 80 || len(above) == 132
		if len(above) < longLine || strings.HasPrefix(joined, "  ") || len(words) > 1 && !full {
			return false
		}
		// The cut may be in the secret or in its keyword, so the two halves are looked at as one line.
		joined = above + joined
		if redacted := Redact(joined); redacted != joined && !strings.HasSuffix(redacted, Redact(line)) {
			return true
		}
	}
	return false
}
