package gpv

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/analysis/algebra"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

type graph struct {
	path  string
	links []link
	// destination is "" if the file names none.
	destination string
}

// link says what to is to from, in there, and the reverse in back.
type link struct {
	pos         source.Pos
	from, to    string
	there, back value.Value
}

var relationshipLine = source.Pattern(`\A(?:[ \t]*(?:#.*)?\n)*[ \t]*\w+\|`)

// openGraph reads a topology of converge's, or a file of AS relationships in CAIDA's format.
func openGraph(a *algebra.Algebra, path string) (*graph, error) {
	file, err := readUnpacked(path)
	if err != nil {
		return nil, err
	}
	factors := a.Factors()
	if relationshipLine().MatchString(file.Text) {
		return readRelationships(file, factors)
	}
	t, err := a.ParseTopology(file)
	if err != nil {
		return nil, err
	}
	g := &graph{path: path, destination: t.Destination}
	for _, l := range t.Links {
		there, back := l.Labels()
		g.links = append(g.links, link{l.Pos, l.From, l.To, labelOf(factors, there), labelOf(factors, back)})
	}
	return g, nil
}

func labelOf(factors []algebra.Factor, labels []int64) value.Value {
	parts := make([]value.Value, len(factors))
	for i, f := range factors {
		parts[i] = value.Int(labels[i])
		if f.Finite != nil {
			parts[i] = value.Name(f.Finite.Labels[labels[i]])
		}
	}
	return tupled(parts)
}

// readUnpacked reads a text, plain or compressed with bzip2 or gzip.
func readUnpacked(path string) (*source.File, error) {
	const largest = 64 << 20
	file, err := os.Open(path)
	if err != nil {
		return nil, source.PathError(path, err)
	}
	defer func() { _ = file.Close() }() // nothing was written
	buffered := bufio.NewReader(file)
	var in io.Reader = buffered
	switch magic, _ := buffered.Peek(3); { // a shorter file is plain
	case bytes.Equal(magic, []byte("BZh")):
		in = bzip2.NewReader(buffered)
	case bytes.HasPrefix(magic, []byte{0x1f, 0x8b}):
		if in, err = gzip.NewReader(buffered); err != nil {
			return nil, source.PathError(path, err)
		}
	}
	data, err := io.ReadAll(io.LimitReader(in, largest+1))
	if err == nil && len(data) > largest {
		err = fmt.Errorf("the topology passes the limit of %d MB", largest>>20)
	}
	if err != nil {
		return nil, source.PathError(path, err)
	}
	return source.Decode(path, string(data))
}

// relationship is what a neighbor is to an AS.
type relationship int

const (
	customer relationship = iota
	provider
	peer
)

// relationshipNames holds the names that an algebra may give the label of each.
var relationshipNames = [...][]string{customer: {"c", "customer"}, provider: {"p", "provider"}, peer: {"r", "peer"}}

// relationshipLabel returns the label of a link to such a neighbor. A factor of integers gets the label nearest to 1.
func relationshipLabel(factors []algebra.Factor, to relationship, at source.Pos) (value.Value, error) {
	labels := make([]int64, len(factors))
	for i, f := range factors {
		if g := f.Integers; g != nil {
			labels[i] = 1
			if g.LeastLabel != nil {
				labels[i] = max(labels[i], g.LeastLabel.Int64())
			}
			if g.GreatestLabel != nil {
				labels[i] = min(labels[i], g.GreatestLabel.Int64())
			}
			continue
		}
		names := relationshipNames[to]
		found := slices.IndexFunc(f.Finite.Labels, func(name string) bool { return slices.Contains(names, strings.ToLower(name)) })
		if found < 0 && len(f.Finite.Labels) > 1 {
			return value.None, source.Errorf(at, "%s has no label for a link to a %s; call it %s or %[2]s", f.Name, names[1], names[0])
		}
		labels[i] = int64(max(found, 0))
	}
	return labelOf(factors, labels), nil
}

func readRelationships(file *source.File, factors []algebra.Factor) (*graph, error) {
	g := &graph{path: file.Path}
	number := 0
	for line := range strings.Lines(file.Text) {
		number++
		line = strings.TrimSpace(line)
		if line == "" || line[0] == '#' {
			continue
		}
		at, fields := file.At(number), strings.Split(line, "|")
		if len(fields) < 3 || len(fields) > 4 || fields[2] != "-1" && fields[2] != "0" {
			return nil, source.Errorf(at, "a relationship is PROVIDER|CUSTOMER|-1 or PEER|PEER|0, and may have its source after that")
		}
		for i, field := range fields[:2] {
			as, err := strconv.ParseUint(field, 10, 32)
			if err != nil {
				return nil, source.Errorf(at, "%q is not an AS number", field)
			}
			fields[i] = strconv.FormatUint(as, 10)
		}
		if fields[0] == fields[1] {
			return nil, source.Errorf(at, "this link leads from %s to itself", fields[0])
		}
		there, back := customer, provider
		if fields[2] == "0" {
			there, back = peer, peer
		}
		l := link{pos: at, from: fields[0], to: fields[1]}
		var err error
		if l.there, err = relationshipLabel(factors, there, at); err != nil {
			return nil, err
		}
		if l.back, err = relationshipLabel(factors, back, at); err != nil {
			return nil, err
		}
		g.links = append(g.links, l)
	}
	return g, nil
}

func (w *writer) graph(g *graph, destinations []string) error {
	w.linef("")
	var nodes []string
	known, earlier := map[string]bool{}, map[[2]string]link{}
	for _, l := range g.links {
		if other, ok := earlier[[2]string{l.from, l.to}]; ok {
			if other.there == l.there {
				continue
			}
			return source.Errorf(l.pos, "%s and %s are linked with another label at %s, and a program has one link between two nodes",
				l.from, l.to, other.pos)
		}
		earlier[[2]string{l.from, l.to}] = l
		earlier[[2]string{l.to, l.from}] = link{pos: l.pos, there: l.back}
		for _, name := range []string{l.from, l.to} {
			if !known[name] {
				known[name] = true
				nodes = append(nodes, name)
			}
		}
		w.linef("label(@%s, %s, %s). label(@%[2]s, %[1]s, %[4]s).", value.Name(l.from), value.Name(l.to), l.there, l.back)
	}
	w.linef("")
	switch {
	case len(destinations) > 0:
	case g.destination != "":
		destinations = []string{g.destination}
	default:
		w.comment("Each AS is a destination. For fewer, compile with --destination.")
		destinations = nodes
	}
	for _, name := range destinations {
		if !known[name] {
			return fmt.Errorf("%s: no link leads to the destination %q%s", g.path, name, source.Nearest(name, nodes))
		}
		w.linef("destination(@%s).", value.Name(name))
	}
	return nil
}
