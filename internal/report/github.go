package report

import (
	"bufio"
	"fmt"
	"io"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

// What GitHub's workflow commands need escaped, in a message and in a parameter.
var (
	githubMessage   = strings.NewReplacer("%", "%25", "\r", "%0D", "\n", "%0A")
	githubParameter = strings.NewReplacer("%", "%25", ":", "%3A", ",", "%2C")
)

// writeGitHub writes an annotation for each alert. GitHub keeps ten of each level, so the summary comes first.
// Users' text appears only within an annotation, where it cannot start a command.
func (a *alerts) writeGitHub(to io.Writer) error {
	w := bufio.NewWriter(to)
	annotate := func(importance level, file string, line int32, title, message string) {
		var place string
		if file != "" {
			place = "file=" + githubParameter.Replace(source.Printable(fromCheckout(file))) + ","
		}
		if line > 0 {
			place += fmt.Sprintf("line=%d,", line)
		}
		_, _ = fmt.Fprintf(w, "::%s %stitle=%s::%s\n", importance, place, githubParameter.Replace(source.Printable(title)), githubMessage.Replace(message))
	}
	annotate(levelNotice, "", 0, "lightyear", strings.TrimSpace(a.summary))
	for _, each := range a.byUrgency() {
		if each.waived || each.known {
			each.level = levelNotice
		}
		annotate(each.level, each.File, each.Line, each.title, each.text())
	}
	for _, n := range a.notices {
		annotate(levelWarning, n.File, n.Line, "lightyear", source.Printable(n.Message))
	}
	return w.Flush()
}
