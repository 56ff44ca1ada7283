package report

import (
	"fmt"
	"net/url"
	"path"
	"path/filepath"
	"strings"

	"github.com/owenrumney/go-sarif/v3/pkg/report/v210/sarif"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// fingerprintKind is the name that SARIF has our fingerprints under.
const fingerprintKind = "lightyear/v1"

// writeSARIF makes a rule of each property, and a result of each finding.
func (v *Verdicts) writeSARIF(out Output) error {
	run, driver := sarif.NewRun(), sarif.NewToolComponent().WithName("lightyear")
	if run.Tool = sarif.NewTool().WithDriver(driver); out.Release != "" {
		driver.WithVersion(out.Release)
	}
	invocation := sarif.NewInvocation().WithExecutionSuccessful(true)
	for i, p := range v.Properties {
		driver.AddRule(sarif.NewReportingDescriptor().WithID(p.Name).
			WithShortDescription(sarif.NewMultiformatMessageString().WithText(sarifText(p.Name))).
			WithFullDescription(sarif.NewMultiformatMessageString().WithText(sarifText(p.Layout.Message))))
		repeats := map[string]int{}
		for _, f := range p.findings() {
			repeats[f.Fingerprint]++
			result := v.sarifResult(p, f.full()).WithRuleID(p.Name).WithRuleIndex(i)
			// GitHub tells results apart by this key alone.
			result.PartialFingerprints = map[string]string{fingerprintKind: f.Fingerprint, "primaryLocationLineHash": fmt.Sprintf("%s:%d", f.Fingerprint, repeats[f.Fingerprint])}
			if run.Results = append(run.Results, result); f.CutShort {
				invocation.WithExecutionSuccessful(false)
			}
		}
	}
	notices := v.notices()
	if text := v.partial(); text != "" {
		notices = append(notices, noteJSON{Message: text})
	}
	for _, n := range notices {
		notification := sarif.NewNotification().WithLevel(sarif.LevelWarning).WithMessage(sarifMessage(source.Printable(n.Message)))
		if n.File != "" {
			notification.AddLocation(sarifLocation(n.File, n.Line))
		}
		invocation.AddToolConfigurationNotification(notification)
	}
	document := sarif.NewReport().AddRun(run.AddInvocation(invocation))
	return write(Output{To: out.To, Format: JSON}, func() *sarif.Report { return document }, nil)
}

func (v *Verdicts) sarifResult(p *propertyVerdict, f *finding) *sarif.Result {
	result := sarif.NewResult().WithLevel(sarif.LevelError).AddLocation(sarifLocation(p.placeOf(f))).
		WithMessage(sarifMessage(plainText(func(out *printer) { out.group([]*finding{f}) })))
	if f.status == verdict.Unknown {
		result.WithLevel(sarif.LevelWarning)
	}
	if f.Waived != nil {
		result.AddSuppression(sarif.NewSuppression().WithKind("external").WithStatus("accepted").WithJustification(source.Printable(f.Waived.Reason)).
			WithLocation(sarifLocation(f.Waived.File, f.Waived.Line)))
	}
	if v.Baseline != nil {
		result.WithBaselineState([]string{"new", "unchanged"}[index(f.excused())])
	}
	way := sarif.NewThreadFlow()
	for _, hop := range f.Witness {
		for _, q := range hop.Lines {
			if q.File != "" {
				text := strings.TrimSuffix(fmt.Sprintf("%s -> %s: %s", hop.From, hop.To, q.Effect), ": ")
				way.AddLocation(sarif.NewThreadFlowLocation().WithLocation(sarifLocation(q.File, q.Line).WithMessage(sarifMessage(source.Printable(text)))))
			}
		}
	}
	if len(way.Locations) > 0 {
		result.AddCodeFlow(sarif.NewCodeFlow().AddThreadFlow(way))
	}
	return result
}

// In a SARIF message, [text](target) is a link, and {0} a placeholder.
var sarifText = strings.NewReplacer("](", "] (", "{", "{{", "}", "}}").Replace

func sarifMessage(text string) *sarif.Message { return sarif.NewTextMessage(sarifText(text)) }

func sarifLocation(file string, line int32) *sarif.Location {
	uri := url.URL{Path: fromCheckout(file)}
	if filepath.VolumeName(uri.Path) != "" && !path.IsAbs(uri.Path) {
		uri.Path = "/" + uri.Path // a drive of Windows, as in file:///C:/configs
	}
	if path.IsAbs(uri.Path) {
		uri.Scheme = "file"
	}
	place := sarif.NewPhysicalLocation().WithArtifactLocation(sarif.NewArtifactLocation().WithURI(uri.String()))
	if line > 0 {
		place.WithRegion(sarif.NewRegion().WithStartLine(int(line)))
	}
	return sarif.NewLocation().WithPhysicalLocation(place)
}
