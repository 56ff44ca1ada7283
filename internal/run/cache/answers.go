package cache

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"sort"
	"strings"
	"sync"

	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// A run reads the packs that were used last, up to these bounds.
const (
	maxPacks     = 32
	maxPackBytes = 48 << 20
)

// A pack is the answers that one run used, in the order of their questions: each a sum, and a byte.
type pack struct {
	name    string
	records []byte
}

const recordSize = len(digest.Hash{}) + 1

func (p pack) find(question digest.Hash) (answer, ok bool) {
	i, ok := sort.Find(len(p.records)/recordSize, func(i int) int {
		return bytes.Compare(question[:], p.records[i*recordSize:][:len(question)])
	})
	return ok && p.records[i*recordSize+len(question)] == 1, ok
}

// Answers is the answers to questions of yes or no, from earlier runs and this one. Many goroutines may use it.
type Answers struct {
	cache *Cache
	packs []pack

	mu     sync.Mutex
	used   map[digest.Hash]bool
	useful map[string]bool // the packs that had some
	novel  bool
}

func (c *Cache) packPrefix() string { return fmt.Sprintf("lightyear-%x-", c.salt) }

// Answers reads what earlier runs saved.
func (c *Cache) Answers() *Answers {
	a := &Answers{cache: c, used: map[digest.Hash]bool{}, useful: map[string]bool{}}
	size := 0
	for _, info := range c.files() {
		if name := info.Name(); strings.HasPrefix(name, c.packPrefix()) && strings.HasSuffix(name, ".answers") && len(a.packs) < maxPacks && size < maxPackBytes {
			if records, ok := c.read(name); ok {
				a.packs, size = append(a.packs, pack{name, records}), size+len(records)
			}
		}
	}
	return a
}

// Recall returns an earlier run's answer.
func (a *Answers) Recall(question digest.Hash) (answer, ok bool) {
	for _, p := range a.packs {
		if answer, ok := p.find(question); ok {
			a.mu.Lock()
			defer a.mu.Unlock()
			a.used[question], a.useful[p.name] = answer, true
			return answer, true
		}
	}
	return false, false
}

// Remember notes an answer for Save.
func (a *Answers) Remember(question digest.Hash, answer bool) {
	_, known := a.Recall(question)
	a.mu.Lock()
	defer a.mu.Unlock()
	a.used[question], a.novel = answer, a.novel || !known
}

// Save keeps all that this run used as one pack, so that what is still in use outlives what is not.
func (a *Answers) Save() error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !a.novel {
		for name := range a.useful {
			a.cache.touch(name)
		}
		return nil
	}
	records := make([]byte, 0, len(a.used)*recordSize)
	for _, question := range slices.SortedFunc(maps.Keys(a.used), digest.Hash.Compare) {
		if records = append(append(records, question[:]...), 0); a.used[question] {
			records[len(records)-1] = 1
		}
	}
	return a.cache.write(fmt.Sprintf("%s%x.answers", a.cache.packPrefix(), digest.Of(records)), records)
}
