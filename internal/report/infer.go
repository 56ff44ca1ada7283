package report

import (
	"io"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/run"
)

type inferJSON struct {
	Version    int                 `json:"version"`
	Status     string              `json:"status"`
	Properties []inferPropertyJSON `json:"properties"`
	Text       string              `json:"text"`
}

type inferPropertyJSON struct {
	Name     string `json:"name"`
	Status   string `json:"status"`
	Inferred bool   `json:"inferred"`
}

// Inferred writes the text of a property file with its inferred invariants.
func Inferred(out Output, r *run.Report, text string) error {
	if out.Format != JSON {
		_, err := io.WriteString(out.To, text)
		return err
	}
	document := inferJSON{Version: Version, Status: r.Status.String(), Text: text}
	for _, result := range r.Results {
		inferred := result.Inferred != nil && result.Status == verdict.Proved
		document.Properties = append(document.Properties, inferPropertyJSON{result.Property.Name, result.Status.String(), inferred})
	}
	return write(out, func() inferJSON { return document }, nil)
}
