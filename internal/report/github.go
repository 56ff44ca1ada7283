package report

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// What GitHub's workflow commands need escaped, in a message and in a parameter.
var (
	githubMessage   = strings.NewReplacer("%", "%25", "\r", "%0D", "\n", "%0A")
	githubParameter = strings.NewReplacer("%", "%25", ":", "%3A", ",", "%2C")
)

// writeGitHub writes an annotation for each cause. Users' text appears only within one, where it cannot start a command.
func (v *Verdicts) writeGitHub(to io.Writer) error {
	w := bufio.NewWriter(to)
	annotate := func(level, file string, line int32, title, message string) {
		var place string
		if file != "" {
			place = "file=" + githubParameter.Replace(source.Printable(fromCheckout(file))) + ","
		}
		if line > 0 {
			place += fmt.Sprintf("line=%d,", line)
		}
		_, _ = fmt.Fprintf(w, "::%s %stitle=%s::%s\n", level, place, githubParameter.Replace(source.Printable(title)), githubMessage.Replace(message))
	}
	for _, p := range v.Properties {
		for _, group := range grouped(p.findings()) {
			f, level := group[0], "error"
			if f.excused() {
				level = "notice"
			} else if f.status == verdict.Unknown {
				level = "warning"
			}
			file, line := p.placeOf(f)
			annotate(level, file, line, fmt.Sprintf("%s: %s", p.Name, f.status), plainText(func(out *printer) { out.group(group) }))
		}
	}
	for _, n := range v.notices() {
		annotate("warning", n.File, n.Line, "lightyear", source.Printable(n.Message))
	}
	annotate("notice", "", 0, "lightyear", plainText(func(out *printer) { out.summary(v) }))
	return w.Flush()
}

// placeOf returns a finding's line, or else the property's.
func (v *propertyVerdict) placeOf(f *finding) (file string, line int32) {
	if f.File == "" {
		return v.Layout.File, v.Layout.Line
	}
	return f.File, f.Line
}

// fromCheckout returns a path as code hosts want it: from the working directory, if it is inside that.
func fromCheckout(path string) string {
	if here, err := os.Getwd(); err == nil && filepath.IsAbs(path) {
		if relative, err := filepath.Rel(here, path); err == nil && filepath.IsLocal(relative) {
			path = relative
		}
	}
	return filepath.ToSlash(filepath.Clean(path))
}
