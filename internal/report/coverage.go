package report

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/report/page"
	"github.com/lightyear-bgp/lightyear/internal/run"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// LCOV is the format of coverage tools. It has the clauses alone.
const LCOV Format = "lcov"

// coverageJSON says of each policy clause whether a proof depends on it.
type coverageJSON struct {
	Needed  int          `json:"needed"`
	Clauses []clauseJSON `json:"clauses"`
}

type clauseJSON struct {
	Router    string `json:"router"`
	Policy    string `json:"policy"`
	File      string `json:"file"`
	Line      int32  `json:"line"`
	Text      string `json:"text"`
	NeededBy  string `json:"needed_by,omitempty"`
	Undecided bool   `json:"undecided,omitempty"`
}

func newCoverage(clauses []*run.Clause) *coverageJSON {
	c := &coverageJSON{Clauses: []clauseJSON{}}
	for _, each := range clauses {
		c.Needed += index(each.NeededBy != "")
		c.Clauses = append(c.Clauses, clauseJSON{each.Router, each.Policy, each.Pos.Path(), each.Pos.Line, each.Pos.Quote(), each.NeededBy, each.Undecided})
	}
	return c
}

func (c *coverageJSON) isWhole() bool {
	return c == nil || !slices.ContainsFunc(c.Clauses, func(each clauseJSON) bool { return each.Undecided })
}

func (c *coverageJSON) headline() string {
	text := fmt.Sprintf("Coverage: a proof depends on %d of %s", c.Needed, count(len(c.Clauses), "policy clause"))
	if !c.isWhole() {
		text += ", and some were not decided in time"
	}
	return text
}

// coverage names the policies with the most clauses that could be deleted unnoticed.
func (p *printer) coverage(c *coverageJSON) {
	const mostPolicies, mostLines = 10, 8
	type policy struct{ router, name, file string }
	idle, total := map[policy][]string{}, map[policy]int{}
	var order []policy
	for _, each := range c.Clauses {
		key := policy{each.Router, each.Policy, each.File}
		total[key]++
		if each.NeededBy != "" {
			continue
		}
		if idle[key] == nil {
			order = append(order, key)
		}
		idle[key] = append(idle[key], fmt.Sprint(each.Line))
	}
	p.line(0)
	p.line(0, span{c.headline(), bold})
	if len(order) == 0 {
		return
	}
	slices.SortStableFunc(order, func(a, b policy) int { return cmp.Compare(len(idle[b]), len(idle[a])) })
	p.linef(2, "Any one of these could be deleted, and every check that passes would still pass:")
	var rows [][]span
	for _, key := range order[:p.atMost(len(order), mostPolicies)] {
		lines := idle[key][:p.atMost(len(idle[key]), mostLines)]
		where := key.file + ":" + strings.Join(lines, ", ")
		if len(lines) < len(idle[key]) {
			where += ", ..."
		}
		rows = append(rows, []span{{text: key.router}, {text: key.name}, spanf(plain, "%d of %d", len(idle[key]), total[key]), {where, faint}})
	}
	p.table(2, rows)
	if left := len(order) - len(rows); left > 0 {
		p.linef(2, "and clauses of %s (--verbose lists all)", count(left, "other policy"))
	}
}

// byFile returns the clauses of each file, in order.
func (c *coverageJSON) byFile() [][]clauseJSON {
	files := map[string][]clauseJSON{}
	for _, each := range c.Clauses {
		files[each.File] = append(files[each.File], each)
	}
	var all [][]clauseJSON
	for _, name := range slices.Sorted(maps.Keys(files)) {
		all = append(all, files[name])
	}
	return all
}

// writeLCOV counts a clause's line as hit if a proof depends on it.
func (c *coverageJSON) writeLCOV(to io.Writer) error {
	w := bufio.NewWriter(to)
	for _, clauses := range c.byFile() {
		hits := map[int32]int{}
		for _, each := range clauses {
			hits[each.Line] += index(each.NeededBy != "") // several routers may include one file
		}
		_, _ = fmt.Fprintf(w, "TN:\nSF:%s\n", source.Printable(fromCheckout(clauses[0].File)))
		hit := 0
		for _, line := range slices.Sorted(maps.Keys(hits)) {
			_, _ = fmt.Fprintf(w, "DA:%d,%d\n", line, hits[line])
			hit += index(hits[line] > 0)
		}
		_, _ = fmt.Fprintf(w, "LF:%d\nLH:%d\nend_of_record\n", len(hits), hit)
	}
	return w.Flush()
}

// appendix has a table of the clauses of each file.
func (c *coverageJSON) appendix() page.Appendix {
	a := page.Appendix{Title: c.headline()}
	for _, clauses := range c.byFile() {
		t := page.Table{Caption: clauses[0].File, Header: []string{"line", "policy", "clause", "needed by"}}
		for _, each := range clauses {
			neededBy := cmp.Or(each.NeededBy, "no proof")
			if each.Undecided {
				neededBy = "not decided"
			}
			t.Rows = append(t.Rows, []string{fmt.Sprint(each.Line), each.Policy, each.Text, neededBy})
		}
		a.Tables = append(a.Tables, t)
	}
	return a
}
