package digest_test

import (
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// The values are long enough to be folded twice, and between them the folds fall in every part.
func TestEveryByteCounts(t *testing.T) {
	seen := map[digest.Hash]bool{}
	add := func(text string, n uint64, inner byte) {
		hash := digest.New("test").Text(text).Uint(n).Add(digest.Hash{15: inner}).Hash()
		if seen[hash] {
			t.Fatalf("%q, %d and %d have the sum of another value", text, n, inner)
		}
		seen[hash] = true
	}
	const longest = 1000
	for n := range longest {
		text := strings.Repeat("a", n)
		add(text, 1<<62, 0)
		add(text, 1<<62+1, 0)
		add(text, 1<<61, 0)
		add(text, 1<<62, 1)
		add(text+"b"+strings.Repeat("a", longest-n), 0, 0)
	}
}
