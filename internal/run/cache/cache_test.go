package cache

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

func key(i int) digest.Hash { return digest.New("test").Int(i).Hash() }

func open(t *testing.T, dir string, salt int) *Cache {
	t.Helper()
	c, err := Open(dir, key(salt))
	must(t, err)
	return c
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestAnswersComeBackOnlyUnderTheirSalt(t *testing.T) {
	dir := t.TempDir()
	first := open(t, dir, 0).Answers()
	for i := range 100 {
		first.Remember(key(i), i%3 == 0)
	}
	must(t, first.Save())
	same, other := open(t, dir, 0).Answers(), open(t, dir, 1).Answers()
	for i := range 200 {
		if answer, ok := same.Recall(key(i)); ok != (i < 100) || answer != (ok && i%3 == 0) {
			t.Errorf("question %d: %t, %t", i, answer, ok)
		}
		if _, ok := other.Recall(key(i)); ok {
			t.Errorf("question %d is answered under another salt", i)
		}
	}
}

func TestAnAnswerInUseOutlivesOthers(t *testing.T) {
	c := open(t, t.TempDir(), 0)
	for run := range maxPacks + 3 {
		for _, info := range c.files() {
			must(t, os.Chtimes(filepath.Join(c.dir, info.Name()), time.Time{}, info.ModTime().Add(-time.Second)))
		}
		a := c.Answers()
		a.Remember(key(-1), true)
		a.Remember(key(run), true)
		must(t, a.Save())
	}
	_, used := c.Answers().Recall(key(-1))
	if _, old := c.Answers().Recall(key(0)); !used || old {
		t.Errorf("the answer in use: %t; the oldest: %t", used, old)
	}
}

func TestAnyDamageMakesAFileAbsent(t *testing.T) {
	c := open(t, t.TempDir(), 0)
	must(t, c.SaveReport(key(1), []byte("a report")))
	path := filepath.Join(c.dir, c.reportName(key(1)))
	whole, err := os.ReadFile(path)
	must(t, err)
	if data, ok := c.Report(key(1)); !ok || string(data) != "a report" {
		t.Fatalf("got %q, %t", data, ok)
	}
	must(t, os.WriteFile(filepath.Join(c.dir, c.reportName(key(2))), whole, 0o600))
	if _, ok := c.Report(key(2)); ok {
		t.Error("a file is read under another's name")
	}
	for i := range whole {
		for _, damaged := range []string{string(whole[:i]), string(whole[:i]) + string([]byte{whole[i] ^ 1}) + string(whole[i+1:])} {
			must(t, os.WriteFile(path, []byte(damaged), 0o600))
			if _, ok := c.Report(key(1)); ok {
				t.Errorf("%q is read", damaged)
			}
		}
	}
}

func TestTheCacheIsBoundedAndDeletesOnlyItsOwn(t *testing.T) {
	c := open(t, t.TempDir(), 0)
	c.limit = 1000
	long := time.Now().Add(-2 * abandoned)
	users, left := filepath.Join(c.dir, "lightyear-notes.report"), filepath.Join(c.dir, c.reportName(key(0))+".123.tmp")
	for _, path := range []string{users, left} {
		must(t, os.WriteFile(path, nil, 0o600))
		must(t, os.Chtimes(path, long, long))
	}
	for i := range 20 {
		must(t, c.SaveReport(key(i), []byte(strings.Repeat("x", 184))))
		must(t, os.Chtimes(filepath.Join(c.dir, c.reportName(key(i))), long, long.Add(time.Duration(i)*time.Second)))
		if _, ok := c.Report(key(0)); !ok {
			t.Fatalf("the report in use is gone after %d others", i)
		}
	}
	if _, err := os.Stat(users); err != nil || len(c.files()) != 5 {
		t.Errorf("the user's file: %v; %d files of 200 bytes", err, len(c.files()))
	}
}
