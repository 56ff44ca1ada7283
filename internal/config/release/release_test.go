package release

import "testing"

func TestParse(t *testing.T) {
	for text, want := range map[string][2]string{
		"10.3": {"10.3", ""}, "3": {"3", ""}, "3.x": {"3", ""}, "8.4.3-cl5.8": {"8.4.3", "-cl5.8"}, "7.5+cl4.4": {"7.5", "+cl4.4"},
		"8.4_git": {"8.4", "_git"},
	} {
		n, rest, ok := Parse(text)
		if got := [2]string{n.String(), rest}; !ok || got != want {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
	for _, text := range []string{"", "latest", ".5", "99999999999"} {
		if n, _, ok := Parse(text); ok {
			t.Errorf("%q is read as %s", text, n)
		}
	}
}
