package report

import (
	"cmp"
	"fmt"
	"net/url"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/owenrumney/go-sarif/v3/pkg/report/v210/sarif"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

// fingerprintKind is the name that SARIF has our fingerprints under.
const fingerprintKind = "lightyear/v1"

// GitHub's limits. It rejects an upload with more results, and cuts a longer description.
const (
	maxResults     = 25_000
	maxDescription = 1024
)

// writeSARIF writes a result for each alert, as GitHub takes them. It ignores suppressions, so what is waived is left out.
// It rejects an upload whose execution did not succeed, so a check that was cut short is only a result like the others.
func (a *alerts) writeSARIF(out Output) error {
	run, driver := sarif.NewRun(), sarif.NewToolComponent().WithName("lightyear")
	run.Tool = sarif.NewTool().WithDriver(driver)
	if out.Release != "" {
		driver.WithVersion(out.Release)
	}
	ruleIndex := map[string]int{}
	for i, r := range a.rules {
		ruleIndex[r.id] = i
		driver.AddRule(sarif.NewReportingDescriptor().WithID(r.id).
			WithShortDescription(sarifDescription(r.id)).WithFullDescription(sarifDescription(r.description)).WithHelp(sarifDescription(r.help)))
	}
	isWaived := func(each alert) bool { return each.waived }
	results, notices := slices.DeleteFunc(slices.Clone(a.all), isWaived), a.notices
	if len(results) > maxResults {
		notices = append(slices.Clip(notices), noteJSON{Message: fmt.Sprintf(
			"%d results are left out, since GitHub takes %d; --format json has them all", len(results)-maxResults, maxResults)})
		results = slices.DeleteFunc(a.byUrgency(), isWaived)[:maxResults]
	}
	repeats, places := map[string]int{}, sarifPlaces{uris: map[string]string{}}
	for _, each := range results {
		repeats[each.fingerprint]++
		result := a.sarifResult(each, &places).WithRuleID(each.rule).WithRuleIndex(ruleIndex[each.rule])
		// GitHub tells results apart by the second key alone.
		result.PartialFingerprints = map[string]string{
			fingerprintKind:           each.fingerprint,
			"primaryLocationLineHash": fmt.Sprintf("%s:%d", each.fingerprint, repeats[each.fingerprint]),
		}
		run.Results = append(run.Results, result)
	}
	invocation := sarif.NewInvocation().WithExecutionSuccessful(true)
	for _, n := range notices {
		notification := sarif.NewNotification().WithLevel(sarif.LevelWarning).WithMessage(sarifMessage(source.Printable(n.Message)))
		if n.File != "" {
			notification.AddLocation(places.location(n))
		}
		invocation.AddToolConfigurationNotification(notification)
	}
	document := sarif.NewReport().AddRun(run.AddInvocation(invocation))
	return write(Output{To: out.To, Format: JSON}, func() *sarif.Report { return document }, nil)
}

func (a *alerts) sarifResult(each alert, places *sarifPlaces) *sarif.Result {
	result := sarif.NewResult().WithLevel(sarif.LevelWarning).AddLocation(places.location(each.noteJSON)).WithMessage(sarifMessage(each.text()))
	if each.level == levelError {
		result.WithLevel(sarif.LevelError)
	}
	if a.compared {
		result.WithBaselineState([]string{"new", "unchanged"}[index(each.known)])
	}
	if each.flow == nil {
		return result
	}
	way := sarif.NewThreadFlow()
	for _, step := range each.flow() {
		way.AddLocation(sarif.NewThreadFlowLocation().WithLocation(places.location(step).WithMessage(sarifMessage(source.Printable(step.Message)))))
	}
	if len(way.Locations) > 0 {
		result.AddCodeFlow(sarif.NewCodeFlow().AddThreadFlow(way))
	}
	return result
}

// In a SARIF message, [text](target) is a link, and {0} a placeholder.
var sarifText = strings.NewReplacer("](", "] (", "{", "{{", "}", "}}").Replace

func sarifMessage(text string) *sarif.Message { return sarif.NewTextMessage(sarifText(text)) }

// sarifDescription cuts a text before it is escaped, so that no escape is cut in two.
func sarifDescription(text string) *sarif.MultiformatMessageString {
	whole := sarifText(text)
	for letters := []rune(text); len([]rune(whole)) > maxDescription; {
		letters = letters[:min(len(letters)-1, maxDescription)]
		whole = sarifText(string(letters)) + "..."
	}
	return sarif.NewMultiformatMessageString().WithText(whole)
}

// sarifPlaces numbers locations, since the library's default of -1 is outside GitHub's range. It resolves each path once.
type sarifPlaces struct {
	uris map[string]string
	made int
}

func (p *sarifPlaces) location(n noteJSON) *sarif.Location {
	if p.uris[n.File] == "" {
		uri := url.URL{Path: fromCheckout(n.File)}
		if filepath.VolumeName(uri.Path) != "" && !path.IsAbs(uri.Path) {
			uri.Path = "/" + uri.Path // a drive of Windows, as in file:///C:/configs
		}
		if path.IsAbs(uri.Path) {
			uri.Scheme = "file"
		}
		p.uris[n.File] = uri.String()
	}
	place := sarif.NewPhysicalLocation().WithArtifactLocation(sarif.NewArtifactLocation().WithURI(p.uris[n.File]))
	place.WithRegion(sarif.NewRegion().WithStartLine(int(cmp.Or(n.Line, 1)))) // GitHub wants a line even of a whole file
	p.made++
	return sarif.NewLocation().WithID(p.made).WithPhysicalLocation(place)
}
