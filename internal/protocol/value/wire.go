package value

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
)

// MarshalBinary writes v for another process, whose values have other numbers. A key, a signature or a MAC is written as what
// it was made from, and a part that v has twice is written once.
func (v Value) MarshalBinary() ([]byte, error) {
	w := wireWriter{places: map[Value]int64{}}
	w.write(v)
	return w.data, nil
}

// On the wire each value is its kind and a number, then its letters or its two parts. These two kinds exist only there.
const (
	wireEmpty = KindMAC + 1 + iota
	wireRepeat
)

type wireWriter struct {
	data []byte
	// places numbers the values with parts, in the order in which they were finished.
	places map[Value]int64
}

func (w *wireWriter) start(kind Kind, n int64) {
	w.data = binary.AppendVarint(append(w.data, byte(kind)), n)
}

func (w *wireWriter) write(v Value) {
	place, repeated := w.places[v]
	switch kind := v.Kind(); {
	case repeated:
		w.start(wireRepeat, place)
	case v == Empty:
		w.start(wireEmpty, 0)
	case kind == KindNone || kind == KindBool:
		w.start(kind, int64(v))
	case kind == KindInt:
		n, _ := v.Int()
		w.start(kind, n)
	case kind == KindName || kind == KindText:
		w.start(kind, int64(len(v.Text())))
		w.data = append(w.data, v.Text()...)
	default:
		w.start(kind, 0)
		w.write(v.cell().first)
		w.write(v.cell().second)
		w.places[v] = int64(len(w.places))
	}
}

var errWire = errors.New("the bytes are no value")

// UnmarshalBinary reads what MarshalBinary wrote.
func (v *Value) UnmarshalBinary(data []byte) error {
	r := wireReader{Reader: bytes.NewReader(data)}
	if err := Guard(func() { *v = r.read() }); err != nil {
		return err
	}
	if r.broken || r.Len() > 0 {
		return errWire
	}
	return nil
}

type wireReader struct {
	*bytes.Reader
	finished []Value
	broken   bool
}

func (r *wireReader) read() Value {
	tag, _ := r.ReadByte() // if it fails, so does the next
	n, err := binary.ReadVarint(r)
	switch kind := Kind(tag); {
	case err != nil || r.broken:
	case kind == KindNone:
		return None
	case kind == wireEmpty:
		return Empty
	case kind == wireRepeat && n >= 0 && n < int64(len(r.finished)):
		return r.finished[n]
	case kind == KindBool:
		return Bool(n == int64(True))
	case kind == KindInt:
		return Int(n)
	case (kind == KindName || kind == KindText) && n >= 0 && n <= int64(r.Len()):
		text := make([]byte, n)
		_, _ = io.ReadFull(r, text) // there are that many
		if kind == KindName {
			return Name(string(text))
		}
		return Text(string(text))
	case kind >= KindList && kind <= KindMAC:
		first := r.read()
		v := assemble(kind, first, r.read())
		r.finished = append(r.finished, v)
		r.broken = r.broken || v == None
		return v
	}
	r.broken = true
	return None
}

func assemble(kind Kind, first, second Value) Value {
	switch kind {
	case KindPrivateKey:
		return PrivateKey(first)
	case KindPublicKey:
		return PublicKey(first)
	case KindSignature:
		return Sign(first, second)
	case KindMAC:
		return MAC(first, second)
	default:
		return Cons(first, second)
	}
}
