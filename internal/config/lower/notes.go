package lower

import (
	"fmt"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Unconfirmed returns the doubt about behaviour that no source settles, such as "whether an empty list matches".
func Unconfirmed(pos source.Pos, what string) *rm.Doubt {
	return &rm.Doubt{Pos: pos, Reason: "it is not confirmed " + what}
}

// Measured returns statements that give attributes a value which only the running router knows, such as an IGP's cost.
func Measured(pos source.Pos, attrs route.Attrs) []rm.Stmt {
	return rm.Scramble(&rm.Doubt{Pos: pos, Reason: "this value is not known until the router runs"}, attrs)
}

// Notes records on a device what its reader could not model. A reader embeds it.
//
// Each statement is modelled, harmless by name, assumed to be harmless (Assume), or Unsupported. None is passed over otherwise.
type Notes struct{ Device *network.Device }

// Warn records something that a user should know, and that leaves the model exact.
func (n Notes) Warn(pos source.Pos, format string, args ...any) {
	n.Device.Warnings = append(n.Device.Warnings, source.Notef(pos, format, args...))
}

// Unsupported records a statement that is not modelled. The reason goes on from the quoted line: "is not understood", for example.
// The record alone stops no proof: the caller must put the doubt wherever the statement may act.
func (n Notes) Unsupported(pos source.Pos, format string, args ...any) *rm.Doubt {
	reason := fmt.Sprintf("%q %s", pos.Quote(), fmt.Sprintf(format, args...))
	n.Device.Unsupported = append(n.Device.Unsupported, source.Note{Pos: pos, Message: reason})
	return &rm.Doubt{Pos: pos, Reason: reason}
}

// NotUnderstood is Unsupported for a statement that the reader does not know.
func (n Notes) NotUnderstood(pos source.Pos) *rm.Doubt {
	return n.Unsupported(pos, "is not understood")
}

// Assume records a well-formed global command that is not among the dialect's harmless ones. Verdicts list it as an assumption.
// They group such commands by their keywords, such as "ip frob", which must hold no value that a user chose.
func (n Notes) Assume(pos source.Pos, keywords string) {
	if pos.Quote() != source.Redact(strings.TrimSpace(pos.Raw())) {
		keywords = pos.Quote() // the line may be the rest of a secret
	}
	n.Device.Assumed = append(n.Device.Assumed, network.Assumed{Pos: pos, Keywords: keywords})
}
