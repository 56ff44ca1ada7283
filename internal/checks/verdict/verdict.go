// Package verdict holds the one type in which lightyear gives its answers.
package verdict

import "fmt"

// Verdict is an answer to "does this hold?". The zero Verdict is Unknown, so code that
// returns early, or forgets a case, claims nothing.
type Verdict uint8

// The verdicts. Only the packages under internal/checks make Proved, after they have
// checked a proof. Other code compares with it, and a test holds it to that.
const (
	Unknown Verdict = iota
	Proved
	Failed
)

var names = [...]string{Unknown: "unknown", Proved: "proved", Failed: "failed"}

func (v Verdict) String() string { return names[v] }

// Severity orders verdicts from the best to the worst: Proved, Unknown, Failed.
func (v Verdict) Severity() int { return [...]int{Proved: 0, Unknown: 1, Failed: 2}[v] }

// And returns the verdict on two claims together, which is the worse one.
func (v Verdict) And(other Verdict) Verdict {
	if other.Severity() > v.Severity() {
		return other
	}
	return v
}

// All returns the verdict on some claims together. It is Unknown if there are none, since nothing was proved.
func All(verdicts ...Verdict) Verdict {
	if len(verdicts) == 0 {
		return Unknown
	}
	all := verdicts[0]
	for _, v := range verdicts[1:] {
		all = all.And(v)
	}
	return all
}

// MarshalText returns the verdict's name.
func (v Verdict) MarshalText() ([]byte, error) { return []byte(v.String()), nil }

// UnmarshalText reads a verdict's name from a saved report.
func (v *Verdict) UnmarshalText(text []byte) error {
	for i, name := range names {
		if name == string(text) {
			*v = Verdict(i)
			return nil
		}
	}
	*v = Unknown
	return fmt.Errorf("%q is not a status", text)
}
