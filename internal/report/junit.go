package report

import (
	"encoding/xml"
	"io"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

type junitCounts struct {
	Name     string `xml:"name,attr"`
	Tests    int    `xml:"tests,attr"`
	Failures int    `xml:"failures,attr"`
	Errors   int    `xml:"errors,attr"`
	Skipped  int    `xml:"skipped,attr"`
}

type junitSuites struct {
	XMLName xml.Name `xml:"testsuites"`
	junitCounts
	Suite junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	junitCounts
	Cases    []junitCase `xml:"testcase"`
	Warnings string      `xml:"system-err,omitempty"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	File    string        `xml:"file,attr"`
	Line    int32         `xml:"line,attr"`
	Failure *junitProblem `xml:"failure"`
	Error   *junitProblem `xml:"error"`
	Skipped *junitProblem `xml:"skipped"`
	Output  string        `xml:"system-out,omitempty"`
}

type junitProblem struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// writeJUnit makes a test of each property. Only one that is proved passes: an unknown one
// is an error, and one that is excused or only partly checked is skipped.
func (v *Verdicts) writeJUnit(w io.Writer) error {
	const told = 20
	suite := junitSuite{junitCounts: junitCounts{Name: "lightyear", Tests: len(v.Properties)}}
	for _, p := range v.Properties {
		c := junitCase{Name: source.Printable(p.Name), Class: "lightyear", File: source.Printable(p.Layout.File), Line: p.Layout.Line}
		problem := &junitProblem{Text: plainText(func(out *printer) { out.propertyVerdict(v, p, told) })}
		for _, f := range p.findings() {
			if !f.excused() && problem.Message == "" {
				problem.Message = source.Printable(noteJSON{f.File, f.Line, f.Message}.String())
			}
		}
		switch outcome := p.outcome(); {
		case outcome == verdict.Failed:
			c.Failure, suite.Failures = problem, suite.Failures+1
		case outcome == verdict.Unknown:
			c.Error, suite.Errors = problem, suite.Errors+1
		case v.shuts(p.Vacuity):
			c.Error, suite.Errors, problem.Message = problem, suite.Errors+1, source.Printable(p.Vacuity.vacuityText())
		case p.Status != verdict.Proved:
			c.Skipped, suite.Skipped, problem.Message = problem, suite.Skipped+1, notProved
		case v.Partial:
			c.Skipped, suite.Skipped, problem.Message = problem, suite.Skipped+1, source.Printable(v.partial())
		default:
			c.Output = problem.Text
		}
		suite.Cases = append(suite.Cases, c)
	}
	var warnings []string
	if open := v.openSessions(); len(open) > 0 {
		text := plainText(func(out *printer) { out.uncovered(v) })
		if v.Strict {
			problem := &junitProblem{Message: source.Printable(open[0].Message), Text: text}
			suite.Cases = append(suite.Cases, junitCase{Name: "uncovered", Class: "lightyear", File: source.Printable(open[0].File), Line: open[0].Line, Error: problem})
			suite.Tests, suite.Errors = suite.Tests+1, suite.Errors+1
		} else {
			warnings = append(warnings, text)
		}
	}
	for _, n := range v.notices() {
		warnings = append(warnings, source.Printable(n.String()))
	}
	suite.Warnings = strings.Join(warnings, "\n")
	text, err := xml.MarshalIndent(junitSuites{junitCounts: suite.junitCounts, Suite: suite}, "", "  ")
	if err == nil {
		_, err = io.WriteString(w, xml.Header+string(text)+"\n")
	}
	return err
}
