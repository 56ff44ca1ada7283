// Package value holds the values of Network Datalog, and its built-in functions.
//
// Each value is stored once for the whole process, so two values are equal exactly if == says so, and a path shares its
// tail with the path that it extends. Everything here is safe for concurrent use.
package value

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"sync"
)

// Value is a number, a name, a text, a truth value, a list, a key, a signature or a MAC.
// Its own number depends on what the process made before, so order values with Compare and never with <.
type Value uint32

// Kind is the type of a value. Values of different kinds are ordered as the kinds are.
type Kind uint8

// The kinds of value.
const (
	KindNone Kind = iota
	KindBool
	KindInt
	KindName
	KindText
	KindList
	KindPrivateKey
	KindPublicKey
	KindSignature
	KindMAC
)

// The values that always exist. None is no value at all: it is the result of a function that is undefined.
const (
	None Value = iota
	False
	True
	Empty
)

// The limits on values. A function that would pass one panics with a LimitError, which Guard turns into an error.
const (
	// MaxSize bounds the Size of one value.
	MaxSize = 1 << 16
	// MaxValues bounds how many values and list cells a process makes.
	MaxValues = 1 << 23
)

// LimitError says which limit was passed.
type LimitError string

func (e LimitError) Error() string { return string(e) }

// Guard runs work, and returns the LimitError that ended it, if one did.
func Guard(work func()) (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case LimitError:
			err = cause
		default:
			panic(cause)
		}
	}()
	work()
	return nil
}

// A number near zero is held in the Value itself, marked by the top bit, and needs no cell.
const (
	inline     = 1 << 31
	inlineBias = 1 << 30
	chunkBits  = 12
)

// shape is what makes a cell the same as another. A large number is split over the two parts.
type shape struct {
	kind          Kind
	first, second Value
}

type cell struct {
	shape
	size, length int32
	text         string
}

// store keeps cells in chunks that never move, so reading one needs no lock.
var store = struct {
	sync.Mutex
	chunks [MaxValues >> chunkBits]*[1 << chunkBits]cell
	count  Value
	shapes map[shape]Value
	words  map[Kind]map[string]Value
}{
	chunks: [MaxValues >> chunkBits]*[1 << chunkBits]cell{{
		False: {shape: shape{kind: KindBool}, size: 1},
		True:  {shape: shape{kind: KindBool}, size: 1},
		Empty: {shape: shape{kind: KindList}, size: 2},
	}},
	count:  Empty + 1,
	shapes: map[shape]Value{},
	words:  map[Kind]map[string]Value{KindName: {}, KindText: {}},
}

func (v Value) cell() *cell { return &store.chunks[v>>chunkBits][v&(1<<chunkBits-1)] }

// add stores a new cell. The caller holds the lock.
func add(c cell) Value {
	if c.size > MaxSize {
		panic(LimitError(fmt.Sprintf("a value grew past the limit of %d bytes", MaxSize)))
	}
	v := store.count
	if v == MaxValues {
		panic(LimitError(fmt.Sprintf("the program made more than the limit of %d values", MaxValues)))
	}
	if store.chunks[v>>chunkBits] == nil {
		store.chunks[v>>chunkBits] = new([1 << chunkBits]cell)
	}
	*v.cell() = c
	store.count++
	return v
}

func intern(s shape, size, length int) Value {
	store.Lock()
	defer store.Unlock()
	v, ok := store.shapes[s]
	if !ok {
		v = add(cell{shape: s, size: int32(size), length: int32(length)})
		store.shapes[s] = v
	}
	return v
}

func word(kind Kind, text string, size int) Value {
	store.Lock()
	defer store.Unlock()
	v, ok := store.words[kind][text]
	if !ok {
		text = strings.Clone(text) // it may be a part of a large file
		v = add(cell{shape: shape{kind: kind}, size: int32(min(size, math.MaxInt32)), text: text})
		store.words[kind][text] = v
	}
	return v
}

// Int returns a number.
func Int(n int64) Value {
	if n >= -inlineBias && n < inlineBias {
		return Value(n+inlineBias) | inline
	}
	return intern(shape{KindInt, Value(n >> 32), Value(n)}, 8, 0)
}

// Name returns a name, such as a node's.
func Name(name string) Value { return word(KindName, name, 4) }

// Text returns a text. It is not equal to the name with the same letters.
func Text(text string) Value { return word(KindText, text, 2+len(text)) }

// Bool returns True or False.
func Bool(b bool) Value {
	if b {
		return True
	}
	return False
}

// Cons returns head::tail, or None if the tail is no list or the head is None.
func Cons(head, tail Value) Value {
	if head == None || tail.Kind() != KindList {
		return None
	}
	return intern(shape{KindList, head, tail}, head.Size()+tail.Size(), tail.Len()+1)
}

// List returns a list of the items, or None if one of them is None.
func List(items ...Value) Value { return prepend(items, Empty) }

func prepend(items []Value, tail Value) Value {
	for i := len(items) - 1; i >= 0; i-- {
		tail = Cons(items[i], tail)
	}
	return tail
}

// Kind returns v's type.
func (v Value) Kind() Kind {
	if v >= inline {
		return KindInt
	}
	return v.cell().kind
}

// Int returns v's number, if it is one.
func (v Value) Int() (int64, bool) {
	if v >= inline {
		return int64(v&^inline) - inlineBias, true
	}
	c := v.cell()
	return int64(c.first)<<32 | int64(c.second), c.kind == KindInt
}

// Text returns the letters of a name or a text, and "" for other values.
func (v Value) Text() string {
	if v >= inline {
		return ""
	}
	return v.cell().text
}

// Len returns the length of a list, and 0 for other values.
func (v Value) Len() int {
	if v >= inline {
		return 0
	}
	return int(v.cell().length)
}

// Split returns the head and the tail of a list. Both are None if v is empty or no list.
func (v Value) Split() (head, tail Value) {
	if v.Len() == 0 {
		return None, None
	}
	c := v.cell()
	return c.first, c.second
}

// Items returns the items of a list, and none for other values.
func (v Value) Items() []Value {
	items := make([]Value, v.Len())
	for i := range items {
		items[i], v = v.Split()
	}
	return items
}

// Size is what v adds to a message, in bytes. A name counts 4, as an address or an AS number would, so renaming nodes
// changes no measurement. A number counts 4 or 8, a list or a text 2 more than its contents, a key or a MAC 32, and a signature 64.
func (v Value) Size() int {
	if v >= inline {
		return 4
	}
	return int(v.cell().size)
}

// Compare is the total order that <, min and max use: by kind, then numbers by size, names and texts by their bytes,
// and lists item by item.
func Compare(a, b Value) int {
	for a != b {
		if a >= inline && b >= inline {
			return cmp.Compare(a, b)
		}
		kind := a.Kind()
		switch {
		case kind != b.Kind():
			return cmp.Compare(kind, b.Kind())
		case kind == KindBool:
			return cmp.Compare(a, b)
		case kind == KindInt:
			x, _ := a.Int()
			y, _ := b.Int()
			return cmp.Compare(x, y)
		case kind == KindName || kind == KindText:
			return strings.Compare(a.Text(), b.Text())
		}
		// The empty list has None for its parts, which comes before all else.
		x, y := a.cell(), b.cell()
		if x.first != y.first {
			a, b = x.first, y.first
		} else {
			a, b = x.second, y.second
		}
	}
	return 0
}
