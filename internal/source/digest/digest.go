// Package digest names values by their content, so that equal work is done once.
package digest

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
)

// Hash stands for a value. Two values with one Hash are taken to be equal, and a
// collision could make a false proof, so the hash is a cryptographic one.
type Hash [16]byte

// Of returns the Hash of the bytes.
func Of(data []byte) Hash {
	full := sha256.Sum256(data)
	return Hash(full[:len(Hash{})])
}

// Compare orders sums, for canonical forms.
func (s Hash) Compare(t Hash) int { return bytes.Compare(s[:], t[:]) }

// Writer gathers the parts of a value. Each part is self-delimiting. It holds no pointer, so it can live on the stack.
type Writer struct {
	used int
	data [448]byte
}

// folded starts the data once what came before has been replaced by its Hash. No value starts so, since a kind is short.
const folded = 0xff

func (w *Writer) write(data []byte) *Writer {
	for {
		n := copy(w.data[w.used:], data)
		if w.used += n; n == len(data) {
			return w
		}
		hash := w.Hash()
		w.data[0], w.used, data = folded, 1+copy(w.data[1:], hash[:]), data[n:]
	}
}

// Uint adds a number.
func (w *Writer) Uint(n uint64) *Writer {
	if w.used+binary.MaxVarintLen64 <= len(w.data) {
		w.used += binary.PutUvarint(w.data[w.used:], n)
		return w
	}
	var room [binary.MaxVarintLen64]byte
	return w.write(binary.AppendUvarint(room[:0], n))
}

// Int adds a signed number.
func (w *Writer) Int(n int) *Writer { return w.Uint(uint64(n)) }

// Bool adds a truth value.
func (w *Writer) Bool(b bool) *Writer {
	if b {
		return w.Uint(1)
	}
	return w.Uint(0)
}

// Text adds a string.
func (w *Writer) Text(s string) *Writer { return w.Int(len(s)).write([]byte(s)) }

// Add adds another value by its Hash.
func (w *Writer) Add(s Hash) *Writer { return w.write(s[:]) }

// Hash returns the Hash of all that was added.
func (w *Writer) Hash() Hash { return Of(w.data[:w.used]) }

// New starts a value of the named kind, which has under 128 bytes.
func New(kind string) *Writer { return new(Writer).Text(kind) }
