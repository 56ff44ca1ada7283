package rpki

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/invariants/predicate"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/source/jsonwalk"
)

// Open reads the ROAs of some files into one table. Without files, it returns nil.
func Open(paths []string) (*Table, error) {
	if len(paths) == 0 {
		return nil, nil
	}
	t := &Table{}
	for _, path := range paths {
		file, err := source.Read(path)
		if errors.Is(err, source.ErrBinary) {
			return nil, fmt.Errorf("%w; ROAs are read from JSON or CSV, so unpack it if it is compressed", err)
		}
		if err != nil {
			return nil, err
		}
		if err := t.Read(file); err != nil {
			return nil, err
		}
	}
	return t, nil
}

// Read adds the ROAs in the JSON or CSV that rpki-client or Routinator writes. The content tells which.
// A file without any is an error, because it would quietly make every route "notfound".
func (t *Table) Read(file *source.File) error {
	read := t.readCSV
	if jsonwalk.IsJSON(file) {
		read = t.readJSON
	}
	before := len(t.grants)
	if err := read(file); err != nil {
		return err
	}
	if len(t.grants) == before {
		return source.Errorf(file.At(0), "the file lists no ROA; did the validator finish its run?")
	}
	return nil
}

// roa is one ROA as a file spells it.
type roa struct {
	AS        jsonwalk.Scalar `json:"asn"`
	Prefix    string          `json:"prefix"`
	MaxLength jsonwalk.Scalar `json:"maxLength"`
}

func (t *Table) take(pos source.Pos, r roa) error {
	prefix, err := route.ParsePrefix(strings.TrimSpace(r.Prefix))
	if err != nil {
		return source.Errorf(pos, "the ROA's prefix: %v", err)
	}
	// No validator writes dotted numbers, and a spreadsheet's 64501.0 would be read as another AS.
	as, ok := predicate.ParseAS(strings.TrimSpace(string(r.AS)))
	if !ok || strings.Contains(string(r.AS), ".") {
		return source.Errorf(pos, "the ROA for %s has %q for its AS number", prefix, r.AS)
	}
	longest, ok := route.ParseNumber(strings.TrimSpace(string(r.MaxLength)))
	if !ok || int(longest) < prefix.Bits() || int(longest) > prefix.Addr().BitLen() {
		return source.Errorf(pos, "the ROA for %s has %q for its maximum length, which must be from %d to %d",
			prefix, r.MaxLength, prefix.Bits(), prefix.Addr().BitLen())
	}
	t.add(prefix, int(longest), route.ASN(as))
	return nil
}

func (t *Table) readJSON(file *source.File) error {
	w := jsonwalk.New(file)
	found := false
	err := w.Object(func(key string) error {
		if key == "slurmVersion" {
			return source.Errorf(w.Pos(), "this is a SLURM file; give it to the validator, and pass what the validator then writes")
		}
		if key != "roas" {
			return w.Skip()
		}
		found = true
		return w.List(func() error {
			pos := w.Pos()
			r, err := jsonwalk.Decode[roa](w)
			if err != nil {
				return err
			}
			return t.take(pos, r)
		})
	})
	switch {
	case err != nil:
		return err
	case !w.AtEnd():
		return source.Errorf(w.Pos(), "more text follows the end of the JSON; give each file with a flag of its own")
	case !found:
		return source.Errorf(file.At(1), `this JSON has no list "roas", as that of rpki-client and Routinator has`)
	}
	return nil
}

// columnNames holds the headers that are needed. Their places differ among the formats.
var columnNames = [...]string{"ASN", "IP Prefix", "Max Length"}

var withoutSpacing = strings.NewReplacer(" ", "", "_", "", "-", "", `"`, "")

// columnsOf returns where a header has each of columnNames.
func columnsOf(header []string) (columns [len(columnNames)]int, ok bool) {
	for i, name := range columnNames {
		columns[i] = slices.IndexFunc(header, func(cell string) bool {
			return strings.EqualFold(withoutSpacing.Replace(strings.TrimSpace(cell)), withoutSpacing.Replace(name))
		})
	}
	return columns, !slices.Contains(columns[:], -1)
}

// layout is how a CSV file is laid out, and the text after its header.
type layout struct {
	separator  rune
	columns    [len(columnNames)]int
	headerLine int
	rows       string
}

// findHeader allows for what a spreadsheet does to the file: another separator, and a few lines above the header.
func findHeader(file *source.File) (layout, error) {
	const linesSearched = 20
	rest := file.Text
	for number := 1; number <= linesSearched; number++ {
		var line string
		line, rest, _ = strings.Cut(rest, "\n")
		for _, separator := range ",;\t|" {
			if columns, ok := columnsOf(strings.Split(line, string(separator))); ok {
				return layout{separator, columns, number, rest}, nil
			}
		}
	}
	return layout{}, source.Errorf(file.At(1), "this is neither JSON, nor CSV with the header %q that rpki-client and Routinator write",
		strings.Join(columnNames[:], ","))
}

func (t *Table) readCSV(file *source.File) error {
	if strings.TrimSpace(file.Text) == "" {
		return nil
	}
	l, err := findHeader(file)
	if err != nil {
		return err
	}
	rows := csv.NewReader(strings.NewReader(l.rows))
	rows.Comma, rows.Comment, rows.FieldsPerRecord, rows.ReuseRecord = l.separator, '#', -1, true
	rows.TrimLeadingSpace = l.separator != '\t' // it would swallow the tab after an empty cell
	for {
		cells, err := rows.Read()
		if bad, ok := errors.AsType[*csv.ParseError](err); ok {
			return source.Errorf(file.At(l.headerLine+bad.StartLine), "not valid CSV: %v", bad.Err)
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return source.PathError(file.Path, err)
		}
		line, _ := rows.FieldPos(0)
		pos := file.At(l.headerLine + line)
		if !slices.ContainsFunc(cells, func(cell string) bool { return strings.TrimSpace(cell) != "" }) {
			continue
		}
		if len(cells) <= slices.Max(l.columns[:]) {
			return source.Errorf(pos, "this row has fewer columns than the header; is the file cut off?")
		}
		as, prefix, longest := cells[l.columns[0]], cells[l.columns[1]], cells[l.columns[2]]
		if err := t.take(pos, roa{jsonwalk.Scalar(as), prefix, jsonwalk.Scalar(longest)}); err != nil {
			return err
		}
	}
}
