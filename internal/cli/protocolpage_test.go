package cli_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/chromedp/chromedp/kb"
)

// hostileProtocol has markup in a node's name and in a text.
func hostileProtocol(t *testing.T) string {
	t.Helper()
	const text = `heard(@M, N, "</script><b>") :- link(@N, M). link(@a, '<i>'). at 5 delete link(@a, '<i>').`
	path := filepath.Join(t.TempDir(), "hostile.ndlog")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func stepsThroughARun(b browser) {
	b.shows("h1", "STABLE after 5.01")
	b.shows("figcaption", "Messages", "Bytes", "Rows")
	b.shows("#changes li", "+ link(@a, '<i>')")
	b.click("button", "Next")
	b.shows("#tables li", `heard(@'<i>', a, "</script><b>")`, "link(@a, '<i>')")
	b.shows(".node.changed", "'<i>'")
	b.press(kb.ArrowRight)
	b.shows("#where", "Step 3 of 4, at 5 s")
	b.shows("#tables li", "heard(")
	b.press(kb.ArrowLeft, kb.ArrowLeft)
	b.shows("#tables li", "link(")
	b.shows("b, i")
}
