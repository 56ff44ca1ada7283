// Package source holds input files, positions in them, and messages about those positions.
package source

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"
)

// File is the decoded text of one input file, with "\n" ending its lines.
type File struct {
	Path string
	Text string
	// Guessed is the first line that was not Unicode and was read as Windows-1252, or 0.
	Guessed int
	// Includer finds the files that this one includes. It is nil for text that came from no folder.
	Includer Includer
	// Included holds the files that Include has returned for this one, in order.
	Included []*File
	// Partial says that other files, which are not at hand, configure the same device.
	Partial bool

	// borrowed holds where each line came from, after the first own lines.
	borrowed []Pos
	own      int

	split sync.Once
	lines []string
}

// At returns the position of a line, counted from 1.
func (f *File) At(line int) Pos {
	if i := line - f.own - 1; i >= 0 && i < len(f.borrowed) {
		return f.borrowed[i]
	}
	return Pos{File: f, Line: int32(line)}
}

// Line is a line of text, without its end, and the place that it stands for.
type Line struct {
	Text string
	Pos  Pos
}

// Append adds lines whose positions are those that they stand for. Call it once, before any line is read.
func (f *File) Append(lines []Line) {
	var text strings.Builder
	if text.WriteString(f.Text); !strings.HasSuffix(f.Text, "\n") {
		text.WriteByte('\n')
	}
	f.own = strings.Count(text.String(), "\n")
	for _, l := range lines {
		text.WriteString(l.Text + "\n")
		f.borrowed = append(f.borrowed, l.Pos)
	}
	f.Text = text.String()
}

// Pos is a place in a file. The zero Pos is nowhere; Line and Column are 0 where unknown.
type Pos struct {
	File   *File
	Line   int32
	Column int32
}

// Known reports whether p is somewhere.
func (p Pos) Known() bool { return p.File != nil }

// Or returns p, or the fallback where p is nowhere.
func (p Pos) Or(fallback Pos) Pos {
	if p.Known() {
		return p
	}
	return fallback
}

// Path returns the file's path, or "".
func (p Pos) Path() string {
	if p.File == nil {
		return ""
	}
	return p.File.Path
}

func (p Pos) String() string {
	switch {
	case p.Line == 0:
		return p.Path()
	case p.Column == 0:
		return fmt.Sprintf("%s:%d", p.Path(), p.Line)
	}
	return fmt.Sprintf("%s:%d:%d", p.Path(), p.Line, p.Column)
}

// Compare orders positions by file, line and column.
func (p Pos) Compare(q Pos) int {
	return cmp.Or(strings.Compare(p.Path(), q.Path()), cmp.Compare(p.Line, q.Line), cmp.Compare(p.Column, q.Column))
}

// Raw returns p's line as written. It may hold secrets: use Quote for output.
func (p Pos) Raw() string {
	f := p.File
	if f == nil {
		return ""
	}
	f.split.Do(func() { f.lines = strings.Split(f.Text, "\n") })
	if p.Line < 1 || int(p.Line) > len(f.lines) {
		return ""
	}
	return f.lines[p.Line-1]
}

// Note is a message about a position.
type Note struct {
	Pos     Pos
	Message string
}

// Notef formats a Note.
func Notef(pos Pos, format string, args ...any) Note {
	return Note{Pos: pos, Message: fmt.Sprintf(format, args...)}
}

func (n Note) String() string {
	if !n.Pos.Known() {
		return n.Message
	}
	return n.Pos.String() + ": " + n.Message
}

// Sorted returns the notes in file order, without repeats.
func Sorted(notes []Note) []Note {
	return slices.Compact(slices.SortedFunc(slices.Values(notes), func(a, b Note) int {
		return cmp.Or(a.Pos.Compare(b.Pos), strings.Compare(a.Message, b.Message))
	}))
}

// Error is bad input.
type Error struct{ Note }

func (e *Error) Error() string { return e.String() }

// Errorf formats an Error.
func Errorf(pos Pos, format string, args ...any) error {
	return &Error{Notef(pos, format, args...)}
}
