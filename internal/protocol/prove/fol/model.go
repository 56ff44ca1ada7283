package fol

import (
	"fmt"
	"maps"
	"strconv"
	"strings"
)

// expression is an atom or a list of SMT-LIB.
type expression struct {
	atom  string
	items []expression
}

func parse(tokens []string) (e expression, rest []string) {
	if len(tokens) == 0 {
		return e, nil
	}
	if tokens[0] != "(" {
		return expression{atom: tokens[0]}, tokens[1:]
	}
	for rest = tokens[1:]; len(rest) > 0; {
		if rest[0] == ")" {
			return e, rest[1:]
		}
		var item expression
		item, rest = parse(rest)
		e.items = append(e.items, item)
	}
	return e, nil
}

// at returns an item of a list, or nothing where a solver's answer has none.
func (e expression) at(i int) expression {
	if i < len(e.items) {
		return e.items[i]
	}
	return expression{}
}

// expand removes the abbreviations that a solver makes with let.
func (e expression) expand(names map[string]expression) expression {
	if named, ok := names[e.atom]; ok {
		return named
	}
	if e.at(0).atom == "let" {
		inner := map[string]expression{}
		maps.Copy(inner, names)
		for _, binding := range e.at(1).items {
			inner[binding.at(0).atom] = binding.at(1).expand(names)
		}
		return e.at(2).expand(inner)
	}
	expanded := expression{atom: e.atom}
	for _, item := range e.items {
		expanded.items = append(expanded.items, item.expand(names))
	}
	return expanded
}

// Spell turns the values that a solver gave into NDlog. Values that the solver made up are called x1, x2 and so on.
func (p *Problem) Spell(values []string) []string {
	s := speller{words: p.words, invented: map[string]string{}}
	spelled := make([]string, len(values))
	for i, text := range values {
		e, _ := parse(strings.Fields(strings.NewReplacer("(", " ( ", ")", " ) ").Replace(text)))
		spelled[i] = s.spell(e.expand(nil))
	}
	return spelled
}

type speller struct {
	words    []string
	invented map[string]string
}

func (s speller) spell(e expression) string {
	switch kind := e.at(0).atom; kind {
	case "-":
		return "-" + s.spell(e.at(1))
	case Number.Name, Truth.Name:
		return s.spell(e.at(1))
	case Name.Name, Text.Name:
		return s.word(kind, s.spell(e.at(1)))
	case Listed.Name:
		var items []string
		for list := e.at(1); list.at(0).atom == Cons.Name; list = list.at(2) {
			items = append(items, s.spell(list.at(1)))
		}
		return "[" + strings.Join(items, ", ") + "]"
	case PrivateKey.Name, PublicKey.Name:
		return fmt.Sprintf("f_%sKey(%s)", kind, s.spell(e.at(1)))
	case Signature.Name:
		return fmt.Sprintf("f_sign(%s, %s)", s.spell(e.at(1)), s.spell(e.at(2)))
	case MAC.Name:
		return fmt.Sprintf("f_mac(%s, %s)", s.spell(e.at(1)), s.spell(e.at(2)))
	}
	return e.atom
}

func (s speller) word(kind, number string) string {
	i, err := strconv.Atoi(number)
	known := err == nil && 0 <= i && i < len(s.words)
	switch {
	case known && kind == Name.Name:
		return s.words[i]
	case known && kind == Text.Name:
		return strconv.Quote(s.words[i])
	case s.invented[kind+number] == "":
		s.invented[kind+number] = "x" + strconv.Itoa(len(s.invented)+1)
	}
	return s.invented[kind+number]
}
