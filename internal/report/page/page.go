package page

import (
	"cmp"
	"crypto/sha256"
	_ "embed" // the template, style sheet and script
	"encoding/base64"
	"encoding/json"
	"fmt"
	"html/template"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

var (
	//go:embed page.html
	markup string
	//go:embed page.css
	styleSheet string
	//go:embed page.js
	script string
)

// shell is the page around its body. Its policy lets nothing load, and nothing run but the one script.
const shell = `<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src '%s'; style-src '%s'; img-src data:; ` +
	`base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>%s</title>
<style>%s</style>
</head>
<body>
%s
<script type="application/json" id="data">%s</script>
<script type="module">%s</script>
</body>
</html>
`

// view is what the template sees.
type view struct {
	*Report
	Figure *figure
}

// Write writes the page.
func (r *Report) Write(w io.Writer) error {
	v := view{r, drawNetwork(r.Network, r.Verdicts)}
	// The template has no line ends of its own, so that any in the body are a user's, and are escaped like other controls.
	t, err := template.New("").Funcs(template.FuncMap{
		"wheel": drawWheel, "marks": v.marks, "files": byFile, "at": at, "count": Count, "list": listed,
	}).Parse(regexp.MustCompile(`\r?\n\s*`).ReplaceAllString(markup, ""))
	if err != nil {
		return err
	}
	var body strings.Builder
	if err := t.Execute(&body, v); err != nil {
		return err
	}
	var network *data
	if v.Figure != nil {
		network = newData(r.Network, v.Figure)
	}
	encoded, err := json.Marshal(network) // it escapes "<"
	if err != nil {
		return err
	}
	title := template.HTMLEscapeString(source.Printable(r.Summary + " · " + r.Subject))
	lines := strings.ReplaceAll(source.Printable(body.String()), "</details>", "</details>\n")
	_, err = fmt.Fprintf(w, shell, hash(script), hash(styleSheet), title, styleSheet, lines, encoded, script)
	return err
}

// hash names a text as a browser reads it, which is without the carriage returns of a checkout on Windows.
func hash(text string) string {
	sum := sha256.Sum256([]byte(strings.ReplaceAll(text, "\r\n", "\n")))
	return "sha256-" + base64.StdEncoding.EncodeToString(sum[:])
}

// Order returns the indexes of the verdicts, the worst first.
func (v view) Order() []int {
	order := make([]int, len(v.Verdicts))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(v.Verdicts[b].Status, v.Verdicts[a].Status) })
	return order
}

// Statuses returns those that the page can be filtered by, the worst first.
func (v view) Statuses() []Status {
	var all []Status
	for _, verdict := range v.Verdicts {
		if len(verdict.Causes) == 0 {
			all = append(all, verdict.Status)
		}
		for _, c := range verdict.Causes {
			all = append(all, c.Status)
		}
	}
	slices.SortFunc(all, func(a, b Status) int { return cmp.Compare(b, a) })
	return slices.Compact(all)
}

// marks names the boxes and links of the drawing that a cause is at.
func (v view) marks(c Cause) string {
	if v.Figure == nil {
		return ""
	}
	var keys []string
	for _, w := range v.Figure.boxWays(c.Sites) {
		keys = append(keys, fmt.Sprintf("%d-%d", w.From, w.To))
	}
	return strings.Join(keys, " ")
}

// byFile divides lines into runs from one file. A built-in rule stays with the lines before it.
func byFile(lines []Line) (runs [][]Line) {
	for _, l := range lines {
		if len(runs) == 0 || l.File != "" && l.File != runs[len(runs)-1][0].File {
			runs = append(runs, nil)
		}
		runs[len(runs)-1] = append(runs[len(runs)-1], l)
	}
	return runs
}

func at(l Line) string { return (&source.File{Path: l.File}).At(int(l.Line)).String() }

// listed names the first of many places.
func listed(places []string) string {
	const most = 40
	if len(places) <= most {
		return strings.Join(places, ", ")
	}
	return fmt.Sprintf("%s and %s more", strings.Join(places[:most], ", "), grouped(len(places)-most))
}

// Places returns how many findings have the cause.
func (c Cause) Places() int { return len(c.Cases) + len(c.Others) }
