package simulate_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

func TestTablesAreThoseThatSROSPrinted(t *testing.T) {
	root := fixture.Corpus(t, "labs-sros")
	labs, _ := filepath.Glob(filepath.Join(root, "configs", "*"))
	var total tally
	differences := map[string]string{}
	for _, lab := range labs {
		compareLab(t, filepath.Base(lab), lab, filepath.Join(root, "expected", filepath.Base(lab)), &total, differences)
	}
	for name, difference := range differences {
		if !strings.Contains(name, "/red ") { // the routers printed the Base router's table alone
			t.Errorf("%s: %s", name, difference)
		}
	}
	t.Logf("%d rows, of which %d are marked as uncertain", total.rows, total.uncertain)
	if len(labs) != 8 || total.rows < 20 {
		t.Errorf("%d labs, and %d rows", len(labs), total.rows)
	}
}
