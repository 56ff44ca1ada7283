package value

import (
	"maps"
	"math"
	"slices"
)

// Builtin is a built-in function. Call gets Arity arguments, none of them None, and returns None where it is undefined.
type Builtin struct {
	// Name is the function's first name: that of f_head is f_first.
	Name  string
	Arity int
	Call  func(args []Value) Value
}

var aliases = map[string]string{"f_head": "f_first", "f_concatPath": "f_prepend"}

var builtins = []Builtin{
	{"f_first", 1, func(a []Value) Value { return item(a[0], 1) }},
	{"f_last", 1, func(a []Value) Value { return item(a[0], int64(a[0].Len())) }},
	{"f_removeFirst", 1, func(a []Value) Value {
		_, tail := a[0].Split()
		return tail
	}},
	{"f_removeLast", 1, func(a []Value) Value {
		if a[0].Len() == 0 {
			return None
		}
		return List(a[0].Items()[:a[0].Len()-1]...)
	}},
	{"f_prepend", 2, func(a []Value) Value { return Cons(a[0], a[1]) }},
	{"f_concat", 2, func(a []Value) Value {
		if a[0].Kind() != KindList || a[1].Kind() != KindList {
			return None
		}
		return prepend(a[0].Items(), a[1])
	}},
	{"f_size", 1, func(a []Value) Value {
		if a[0].Kind() != KindList {
			return None
		}
		return Int(int64(a[0].Len()))
	}},
	{"f_empty", 0, func([]Value) Value { return Empty }},
	{"f_item", 2, func(a []Value) Value {
		if n, ok := a[1].Int(); ok {
			return item(a[0], n)
		}
		return None
	}},
	{"f_member", 2, func(a []Value) Value { return member(a[0], a[1]) }},
	{"f_append", 1, func(a []Value) Value { return Cons(a[0], Empty) }},
	{"f_privateKey", 1, func(a []Value) Value { return PrivateKey(a[0]) }},
	{"f_publicKey", 1, func(a []Value) Value { return PublicKey(a[0]) }},
	{"f_sign", 2, func(a []Value) Value { return Sign(a[0], a[1]) }},
	{"f_verify", 3, func(a []Value) Value { return oneOrZero(Verify(a[0], a[1], a[2])) }},
	{"f_mac", 2, func(a []Value) Value { return MAC(a[0], a[1]) }},
	{"f_verifymac", 3, func(a []Value) Value { return oneOrZero(VerifyMAC(a[0], a[1], a[2])) }},
}

// LookupBuiltin returns the built-in function with that name, or nil.
func LookupBuiltin(name string) *Builtin {
	for i := range builtins {
		if builtins[i].Name == name || builtins[i].Name == aliases[name] {
			return &builtins[i]
		}
	}
	return nil
}

// BuiltinNames returns every name of every built-in function.
func BuiltinNames() []string {
	names := slices.Sorted(maps.Keys(aliases))
	for _, b := range builtins {
		names = append(names, b.Name)
	}
	return names
}

func oneOrZero(b bool) Value {
	if b {
		return Int(1)
	}
	return Int(0)
}

func item(list Value, n int64) Value {
	if n < 1 || n > int64(list.Len()) {
		return None
	}
	var head Value
	for range n {
		head, list = list.Split()
	}
	return head
}

func member(list, wanted Value) Value {
	if list.Kind() != KindList {
		return None
	}
	for list != Empty {
		c := list.cell()
		if c.first == wanted {
			return Int(1)
		}
		list = c.second
	}
	return Int(0)
}

// Op is an operator with two operands.
type Op uint8

// The operators.
const (
	Add Op = iota
	Subtract
	Multiply
	Divide
	Remainder
	Equal
	NotEqual
	Less
	LessOrEqual
	Greater
	GreaterOrEqual
	And
	Or
)

func (op Op) String() string {
	return [...]string{"+", "-", "*", "/", "%", "==", "!=", "<", "<=", ">", ">=", "&&", "||"}[op]
}

// Apply computes a op b. It is None if either is None, if arithmetic gets no numbers, leaves 64 bits or divides by zero,
// and if && or || get no truth values. Division rounds toward zero. Any two values can be compared, in the order of Compare.
func (op Op) Apply(a, b Value) Value {
	if a == None || b == None {
		return None
	}
	switch op {
	case Equal:
		return Bool(a == b)
	case NotEqual:
		return Bool(a != b)
	case Less:
		return Bool(Compare(a, b) < 0)
	case LessOrEqual:
		return Bool(Compare(a, b) <= 0)
	case Greater:
		return Bool(Compare(a, b) > 0)
	case GreaterOrEqual:
		return Bool(Compare(a, b) >= 0)
	case And, Or:
		if a.Kind() != KindBool || b.Kind() != KindBool {
			return None
		}
		if op.Decided(a) {
			return a
		}
		return b
	default:
		return op.arithmetic(a, b)
	}
}

// Decided reports whether the left operand is the result, as in false && X. The right one may then be undefined.
func (op Op) Decided(left Value) bool { return op == And && left == False || op == Or && left == True }

func (op Op) arithmetic(a, b Value) Value {
	x, isNumber := a.Int()
	y, isAlsoNumber := b.Int()
	if !isNumber || !isAlsoNumber {
		return None
	}
	wraps := x == math.MinInt64 && y == -1
	switch {
	case op == Add && (x+y > x) == (y > 0):
		return Int(x + y)
	case op == Subtract && (x-y < x) == (y > 0):
		return Int(x - y)
	case op == Multiply && (y == 0 || !wraps && x*y/y == x):
		return Int(x * y)
	case op == Divide && y != 0 && !wraps:
		return Int(x / y)
	case op == Remainder && y != 0:
		return Int(x % y)
	}
	return None
}

// Not negates a truth value, and is None for other values.
func Not(v Value) Value {
	if v.Kind() != KindBool {
		return None
	}
	return Bool(v == False)
}
