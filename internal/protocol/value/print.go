package value

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"
)

// longestPrinted cuts the text of a value short. Signatures of signatures are small, but what they were made from can double each time.
const longestPrinted = 1 << 20

// String writes v as a program would, so that it can be read back. A signature is written as the call that makes it.
func (v Value) String() string {
	var out strings.Builder
	v.write(&out)
	return out.String()
}

func (v Value) write(out *strings.Builder) {
	if out.Len() > longestPrinted {
		out.WriteString("...")
		return
	}
	message, key := v.Parts()
	switch v.Kind() {
	case KindNone:
		out.WriteString("undefined")
	case KindBool:
		out.WriteString(strconv.FormatBool(v == True))
	case KindInt:
		n, _ := v.Int()
		out.WriteString(strconv.FormatInt(n, 10))
	case KindName:
		out.WriteString(quoteName(v.Text()))
	case KindText:
		out.WriteString(strconv.Quote(v.Text()))
	case KindList:
		writeAll(out, "[", "]", v.Items()...)
	case KindPrivateKey:
		writeAll(out, "f_privateKey(", ")", v.Owner())
	case KindPublicKey:
		writeAll(out, "f_publicKey(", ")", v.Owner())
	case KindSignature:
		writeAll(out, "f_sign(", ")", message, key)
	case KindMAC:
		writeAll(out, "f_mac(", ")", message, key)
	}
}

func writeAll(out *strings.Builder, before, after string, items ...Value) {
	out.WriteString(before)
	for i, item := range items {
		if i > 0 {
			out.WriteString(", ")
		}
		item.write(out)
	}
	out.WriteString(after)
}

// quoteName puts a name such as 'R1' in single quotation marks, without which it would be read as something else.
func quoteName(name string) string {
	if name != "" && name[0] >= 'a' && name[0] <= 'z' && !strings.ContainsFunc(name, notInWords) && name != "true" && name != "false" {
		return name
	}
	quoted := strconv.Quote(name)
	return "'" + strings.NewReplacer(`\\`, `\\`, `\"`, `"`, `'`, `\'`).Replace(quoted[1:len(quoted)-1]) + "'"
}

// MarshalJSON writes names and texts as strings, and keys, signatures and MACs as strings with the calls that make them.
func (v Value) MarshalJSON() ([]byte, error) { return v.AppendJSON(nil), nil }

// AppendJSON is MarshalJSON for those who write many values.
func (v Value) AppendJSON(to []byte) []byte {
	text := v.Text()
	switch v.Kind() {
	case KindBool:
		return strconv.AppendBool(to, v == True)
	case KindInt:
		n, _ := v.Int()
		return strconv.AppendInt(to, n, 10)
	case KindList:
		return AppendJSONList(to, v.Items())
	case KindName, KindText:
	default:
		text = v.String()
	}
	if !strings.ContainsFunc(text, notInWords) {
		return append(append(append(to, '"'), text...), '"')
	}
	quoted, _ := json.Marshal(text) // a string always has an encoding
	return append(to, quoted...)
}

// AppendJSONList writes values as an array.
func AppendJSONList(to []byte, items []Value) []byte {
	to = append(to, '[')
	for i, item := range items {
		if i > 0 {
			to = append(to, ", "...)
		}
		to = item.AppendJSON(to)
	}
	return append(to, ']')
}

func notInWords(r rune) bool {
	return r != '_' && (r < '0' || r > '9') && (r < 'a' || r > 'z') && (r < 'A' || r > 'Z')
}

// Tuple is a row of a table, or an event.
type Tuple struct {
	Relation string
	Args     []Value
	// Location is the column that holds the node, counted from 0.
	Location int
}

// Node returns the node that the tuple is at.
func (t Tuple) Node() Value { return t.Args[t.Location] }

// String writes the tuple as a program would: link(@a, b, 1).
func (t Tuple) String() string {
	args := make([]string, len(t.Args))
	for i, arg := range t.Args {
		args[i] = arg.String()
	}
	args[t.Location] = "@" + args[t.Location]
	return t.Relation + "(" + strings.Join(args, ", ") + ")"
}

// CompareRows orders rows column by column.
func CompareRows(a, b []Value) int { return slices.CompareFunc(a, b, Compare) }
