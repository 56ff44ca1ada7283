package report

import (
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/analysis/diff"
	"github.com/lightyear-bgp/lightyear/internal/report/page"
)

// diffHTML writes a page with a section for each router that differs, or may.
func diffHTML(out Output, r *diff.Report) error {
	whole := &page.Report{
		Subject: r.Networks[diff.Old].Folder + " and " + r.Networks[diff.New].Folder, Summary: diff.Word(r.Status), Status: pageStatuses[r.Status],
		Facts:    []string{page.Count(r.Routers, "router"), page.Count(r.Sessions, "neighbor")},
		Warnings: pageNotes(r.Warnings), Program: "lightyear " + out.Release,
	}
	if r.Device != "" {
		whole.Notices = []string{"Partial: only " + r.Device + " was compared."}
	}
	sections := map[string]int{}
	for _, group := range byCause(r.Differences) {
		d := group[0]
		if _, ok := sections[d.Router]; !ok {
			// Those that are certain come first, so the first gives the router its status.
			sections[d.Router] = len(whole.Verdicts)
			whole.Verdicts = append(whole.Verdicts, page.Verdict{Name: d.Router, Status: pageStatuses[d.Status], Word: diff.Word(d.Status)})
		}
		text := plainText(func(p *printer) { p.verbose = true; p.difference(group) })
		cause := page.Cause{
			Status: pageStatuses[d.Status], Title: diffLabel(d) + " " + diffHeadline(d), Where: where(d.Sides[diff.New].Pos.Or(d.Sides[diff.Old].Pos)),
			Cases: []page.Case{{Place: diffPlace(d), Text: outdented(strings.Split(text, "\n")[1:])}},
		}
		section := &whole.Verdicts[sections[d.Router]]
		section.Causes = append(section.Causes, cause)
	}
	if len(whole.Verdicts) == 0 {
		whole.Verdicts = []page.Verdict{{Name: "every router", Status: whole.Status, Word: whole.Summary, Statement: []string{compared}}}
	}
	return whole.Write(out.To)
}
