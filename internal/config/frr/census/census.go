// Package census knows every command of bgpd, for the releases whose daemons were asked: the node that it belongs to,
// its syntax, and its class. A node is FRR's word for a mode of the command line, such as "router bgp" or one of its families.
//
// The reader of configurations is lenient, since it serves several vendors. The census tells it which lines FRR refuses.
// That matters most in a route-map, where a refused "match" leaves a clause that matches every route.
package census

import (
	_ "embed"
	"slices"
	"strings"
	"sync"
)

var (
	//go:embed commands.txt
	commandsText string
	//go:embed classes.txt
	classesText string
)

// Releases is a set of the releases that were asked.
type Releases uint8

// The releases.
const (
	Of8  Releases = 1 << iota // 8.4.4
	Of10                      // 10.3
	Both = Of8 | Of10
)

var releaseNamed = map[string]Releases{"8.4.4": Of8, "10.3": Of10}

// Node is a mode of the command line. Those of the address families are named as in commands.txt.
type Node string

// The nodes that are not address families.
const (
	Config   Node = "config"
	BGP      Node = "bgp"
	RouteMap Node = "route-map"
)

// Class says what lightyear makes of a command.
type Class string

// The classes.
const (
	Modelled Class = "modelled"
	Harmless Class = "harmless"
	Doubted  Class = "doubted"
)

type command struct {
	text     string
	syntax   sequence // without the "no"
	releases Releases
	nodes    []Node
	// plain and negated say whether it may be typed without "no", and with it.
	plain, negated bool
}

// rule gives the lines that start in some way a class, or names the trait of the releases that have them.
type rule struct {
	order  int
	start  sequence
	class  Class
	reason string
	trait  string
}

type tables struct {
	commands        []*command
	byKey           map[string][]*command
	classes, traits map[string][]*rule // by key
	// starts holds the first words of each node's commands.
	starts map[Node]map[string]bool
}

var loaded = sync.OnceValue(func() *tables {
	t := &tables{byKey: map[string][]*command{}, classes: map[string][]*rule{}, traits: map[string][]*rule{}, starts: map[Node]map[string]bool{}}
	for line := range strings.Lines(commandsText) {
		if line[0] != '#' {
			t.addCommand(strings.TrimSpace(line))
		}
	}
	t.addRules(classesText)
	return t
})

func (t *tables) addCommand(line string) {
	fields := strings.SplitN(line, " ", 3)
	rest, either := strings.CutPrefix(fields[2], "[no] ")
	rest, negated := strings.CutPrefix(rest, "no ")
	c := &command{text: fields[2], syntax: parseSyntax(rest), plain: !negated, negated: negated || either}
	for name := range strings.SplitSeq(fields[0], ",") {
		c.releases |= releaseNamed[name]
	}
	for name := range strings.SplitSeq(fields[1], ",") {
		node := Node(name)
		c.nodes = append(c.nodes, node)
		if t.starts[node] == nil {
			t.starts[node] = map[string]bool{}
		}
		for _, word := range c.syntax[0].keywords() {
			t.starts[node][word] = true
		}
	}
	t.commands = append(t.commands, c)
	for _, key := range c.syntax.keys() {
		t.byKey[key] = append(t.byKey[key], c)
	}
}

// addRules reads classes.txt, in which each heading is followed by the starts of its commands, indented.
func (t *tables) addRules(text string) {
	var heading rule
	for order, line := range strings.Split(text, "\n") {
		switch {
		case line == "" || line[0] == '#':
		case line[0] != '\t':
			kind, rest, _ := strings.Cut(line, ": ")
			heading = rule{class: Class(kind), reason: rest}
			if kind == "needs" {
				heading = rule{trait: rest}
			}
		default:
			r, into := heading, t.classes
			r.order, r.start = order, parseSyntax(line[1:])
			if r.trait != "" {
				into = t.traits
			}
			for _, key := range r.start.keys() {
				into[key] = append(into[key], &r)
			}
		}
	}
}

// Line is a statement, in words.
type Line struct {
	No    bool // it began with "no", which is not among the words
	Words []string
}

func (c *command) accepts(node Node, no bool, line typed) bool {
	if no && !c.negated || !no && !c.plain || !slices.Contains(c.nodes, node) {
		return false
	}
	return c.syntax.after(1, line)&(1<<len(line.words)) != 0
}

func (l Line) bounded() []string { return l.Words[:min(len(l.Words), maxWords)] }

func (l Line) keys() []string { return l.Words[:min(len(l.Words), keyDepth)] }

// AcceptedIn returns the releases in which a node has the line, with its keywords spelt out.
func (l Line) AcceptedIn(node Node) (by Releases) {
	for _, key := range l.keys() {
		for _, c := range loaded().byKey[key] {
			if by&c.releases != c.releases && c.accepts(node, l.No, typed{words: l.bounded()}) {
				by |= c.releases
			}
		}
	}
	return by
}

// AbbreviatedIn is AcceptedIn for a line whose keywords may be cut short. It is much slower.
func (l Line) AbbreviatedIn(node Node) (by Releases) {
	for _, c := range loaded().commands {
		if c.accepts(node, l.No, typed{words: l.bounded(), abbreviated: true}) {
			by |= c.releases
		}
	}
	return by
}

// Has reports whether there is such a node.
func Has(node Node) bool { return loaded().starts[node] != nil }

// StartsAsIn reports whether a node has commands with the line's first word.
func (l Line) StartsAsIn(node Node) bool { return loaded().starts[node][l.Words[0]] }

// firstOf returns the earliest rule that fits the line, or the zero rule.
func (l Line) firstOf(rules map[string][]*rule) rule {
	var found rule
	for _, key := range l.keys() {
		for _, r := range rules[key] {
			if (found.start == nil || r.order < found.order) && r.start.after(1, typed{words: l.bounded()}) != 0 {
				found = *r
			}
		}
	}
	return found
}

// Class returns the class of a line that some node accepts, and the reason for it. The class is "" if there is none.
func (l Line) Class() (class Class, reason string) {
	r := l.firstOf(loaded().classes)
	return r.class, r.reason
}

// Needs returns the trait of the releases that have the line, or "" if none is recorded.
func (l Line) Needs() string { return l.firstOf(loaded().traits).trait }
