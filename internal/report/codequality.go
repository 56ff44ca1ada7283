package report

import (
	"fmt"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

// qualityIssue is an item of GitLab's code quality report.
type qualityIssue struct {
	Description string `json:"description"`
	Check       string `json:"check_name"`
	Fingerprint string `json:"fingerprint"`
	Severity    string `json:"severity"`
	Location    struct {
		Path  string `json:"path"`
		Lines struct {
			Begin int32 `json:"begin"`
		} `json:"lines"`
	} `json:"location"`
}

// writeCodeQuality leaves out what is waived. GitLab tells new issues from old ones itself, by their fingerprints.
func (a *alerts) writeCodeQuality(out Output) error {
	issues, repeats := []qualityIssue{}, map[string]int{}
	for _, each := range a.all {
		if each.waived {
			continue
		}
		issue := qualityIssue{Description: source.Printable(each.title + ": " + each.Message), Check: each.rule, Fingerprint: each.fingerprint}
		if n := repeats[each.fingerprint]; n > 0 {
			issue.Fingerprint = hashOf(each.fingerprint, fmt.Sprint(n)) // GitLab shows one issue for each
		}
		repeats[each.fingerprint]++
		issue.Severity = map[level]string{levelError: "major", levelWarning: "minor", levelNotice: "info"}[each.level]
		issue.Location.Path, issue.Location.Lines.Begin = fromCheckout(each.File), max(each.Line, 1)
		issues = append(issues, issue)
	}
	return write(Output{To: out.To, Format: JSON}, func() []qualityIssue { return issues }, nil)
}
