package source

import (
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestDecode(t *testing.T) {
	for _, c := range []struct {
		data, want string
		guessed    int
	}{
		{"a\r\nb\rc\n", "a\nb\nc\n", 0},
		{"\xef\xbb\xbfa\n\x1a", "a\n", 0},
		{"\xff\xfea\x00\n\x00", "a\n", 0},
		{"\x00a\x00b", "ab", 0},
		{"\xc3\xa9\n\xe9\n", "é\né\n", 2},
		{"a\r\xe9\r", "a\né\n", 2},
		{"\xff\xfe\x00\x00a\x00\x00\x00", "a", 0},
		{"a\r\x00\nb\n\rc\r\n\r\n\x00\x00", "a\nb\nc\n\n", 0},
		// The pagers of IOS, NX-OS, EOS, Junos, more and less.
		{"a\r\n --More-- \b\b\b\b\b\b\b\b\b        \b\b\b\b\b\b\b\b\b b\r\n", "a\n b\n", 0},
		{"a\r\n\x1b[7m--More--\x1b[m\r!\r\n\x1b[7m--More--\x1b[27m\r\x1b[K  b\r\n", "a\n!\n  b\n", 0},
		{"a\n\x1b[7m --More-- \x1b[27m\x1b[K\r\x1b[K   b\n", "a\n   b\n", 0},
		{"a\n---(more 12%)---\r      \r    b\n---(more 100%)---\n", "a\n    b\n\n", 0},
		{"a\n--More--(50%)\r  \rb\n:\x1b[K\r\x1b[K c\n", "a\nb\n c\n", 0},
		// The same in logs that dropped the control characters, or spelt them out.
		{"a\n --More--          b\n --More--         c\n", "a\n b\nc\n", 0},
		{"a\n---(more)---" + strings.Repeat(" ", 44) + "b\n", "a\n    b\n", 0},
		{"a\n --More-- \nb\n --More--  c\n", "a\n \nb\n c\n", 0},
		{"a\n --More-- ^H^H^H   ^H^H^H b\n[7m--More--[m[Kc\n", "a\n b\nc\n", 0},
		{"\x1b]0;title\a\x1b[?1h\x1b=\x1b[1;32mr#\x1b[0mshw\b \bow\n", "r#show\n", 0},
		{" description --More-- or less\n", " description --More-- or less\n", 0},
		{"\u00a0if a\u00a0then\n", " if a then\n", 0},
		{"a\n\xa0b\n", "a\n b\n", 2},
	} {
		if got, err := Decode("f", c.data); err != nil || got.Text != c.want || got.Guessed != c.guessed {
			t.Errorf("%q: got %#v, %v", c.data, got, err)
		}
	}
	for data, want := range map[string]string{
		"a\nb\n --More--  ":      "f:3: the file is cut off",
		"\x7fELF\x02\x00\x00a\n": "f: not a text file",
		"\x00\x00\x00\x00":       "f: not a text file",
	} {
		if _, err := Decode("f", data); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", data, err, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"\xff\xfea\x00\r\x00", "a\xe9\r\n --More-- \b\b  \b\bb\n", "\x1b[7m---(more 1%)---\x1b[m\r\x1b[Ka\n --More--          b"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data string) {
		if file, err := Decode("f", data); err == nil && (!utf8.ValidString(file.Text) || strings.ContainsAny(file.Text, "\r\x00\b")) {
			t.Errorf("got %q", file.Text)
		}
	})
}

func TestRedact(t *testing.T) {
	for line, want := range map[string]string{
		"neighbor 192.0.2.1 password 7 0822455D0A16":   "neighbor 192.0.2.1 password <hidden>",
		`peer-as 1; authentication-key "open sesame";`: "peer-as 1; authentication-key <hidden>",
		`frob "$9$abcdef";`:                            "frob <hidden>",
		"route-map KEY-CUSTOMERS permit 10":            "route-map KEY-CUSTOMERS permit 10",
	} {
		if got := Redact(line); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestEveryDialectsSecretsAreRedacted(t *testing.T) {
	for line := range strings.Lines(`neighbor G password hunter2
		NEIGHBOR 192.0.2.1 PASSWORD 7 hunter2
		nei 192.0.2.1 pass hunter2
		key-string 7 hunter2
		key-s hunter2
		nei 192.0.2.1 pa hunter2
		ena sec hunter2
		user op priv 15 sec hunter2
		snmp-s comm hunter2 ro
		set protocols bgp group G authentication-k hunter2
		ip as-path access-list A source scp:op:hunter2@192.0.2.1/list
		ip prefix-list P source https://hunter2@192.0.2.1/list
		ip prefix-list P source https://192.0.2.1/list?k=hunter2
		ip prefix-list P source ftp://op:hunter2.password=1@192.0.2.1/list
		ip ospf message-digest-key 1 md5 hunter2
		standby 1 authentication hunter2
		snmp-server host 192.0.2.1 version 2c hunter2
		snmp-server user op admin auth sha hunter2 priv aes-128 hunter2
		tacacs-server host 192.0.2.1 key 7 hunter2
		path scp://op:hunter2@192.0.2.1/backup
		username op privilege 15 secret sha512 $6$hunter2
		shared-key 7 hunter2
		password 3 hunter2
		password encrypted hunter2
		set protocols bgp group G authentication-key "hunter2"
		set security ike policy P pre-shared-key ascii-text hunter2
		set snmp community hunter2 authorization read-only
		encrypted-password "$sha1$hunter2"; ## SECRET-DATA
		protocol bgp p { neighbor 192.0.2.1 as 1; password "a hunter2"; }
		password"hunter2";
		keys { key { id 1; secret "hunter2"; }; };
		auth-password = "hunter2"
		auth-password: hunter2
		{"neighbor-address":"192.0.2.1","auth-password":"hunter2"}`) {
		if got := Redact(strings.TrimSpace(line)); strings.Contains(got, "hunter2") || !strings.Contains(got, "<hidden>") {
			t.Errorf("got %q", got)
		}
	}
}

func TestWrappedSecretsAreHidden(t *testing.T) {
	const secret = "XXXXXXXXXXXXXXXX"
	for _, end := range []string{" password 7 " + secret, " password " + strings.Repeat(secret, 8), " source scp:op:" + secret + "@host/list"} {
		for start := 50; start < 80; start++ {
			text := ""
			for part := range slices.Chunk([]byte("neighbor "+strings.Repeat("n", start-9)+end), 80) {
				text += string(part) + "\n"
			}
			file := &File{Text: text + " neighbor 192.0.2.1 route-map IN in"}
			last := strings.Count(text, "\n") + 1
			for line := 1; line < last; line++ {
				if got := file.At(line).Quote(); strings.Contains(got, "X") {
					t.Errorf("line %d of %q is quoted as %q", line, text, got)
				}
			}
			if got := file.At(last).Quote(); got == hidden && len(file.At(last-1).Raw()) < 79 {
				t.Errorf("the line after %q is hidden", text)
			}
		}
	}
}

func TestPrintable(t *testing.T) {
	if got, want := Printable("é\x1b[2J\u202e\tx\n"), `é\x1b[2J\u202e x\n`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
