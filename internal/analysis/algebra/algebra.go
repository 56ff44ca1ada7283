// Package algebra proves that path-vector protocols converge, by the method of the FSR paper: for routing
// algebras on any topology, and for stable-paths instances. It can run both, and knows nothing of BGP.
package algebra

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/analysis/dispute"
	"github.com/lightyear-bgp/lightyear/internal/checks/convergence"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/source/yamltree"
)

// Algebra is a lexical product of one or more factors: a later one decides only where the earlier ones tie.
type Algebra struct {
	name    string
	factors []factor
}

// A signature or a label is an integer, or the place of a name in its list.
type (
	signature int64
	label     int64
)

// factor is an algebra that is no product.
type factor interface {
	// judge decides both kinds of monotonicity, and counts its constraints.
	judge(ctx context.Context) (dispute.Factor, int, error)
	// definition returns the algebra as the trusted check takes it.
	definition() convergence.Factor
	// readLabel reads the label of a link, which may be nil. It returns that of the opposite direction too.
	readLabel(n, link *yamltree.Node) (there, back label, err error)
	origin() signature
	// extend exports, imports and concatenates over a link, whose label is the receiver's.
	extend(l label, s signature) (signature, bool)
	compare(a, b signature) int
	describe() Factor
}

// Open reads an algebra's file.
func Open(path string) (*Algebra, error) {
	root, err := yamltree.Open(path)
	if err != nil {
		return nil, err
	}
	a := &Algebra{name: nameOf(root, path)}
	return a, a.read(root, a.name, []string{filepath.Clean(path)})
}

func nameOf(n *yamltree.Node, fallback string) string {
	if name := n.Get("name"); !name.IsEmpty() && name.IsScalar() {
		return name.Text
	}
	return strings.TrimSuffix(filepath.Base(fallback), filepath.Ext(fallback))
}

const maxFactors = 32

// read adds the factors of a value, which stands in the last of some files that name each other.
func (a *Algebra) read(n *yamltree.Node, name string, files []string) (err error) {
	if len(a.factors) == maxFactors || len(files) > maxFactors {
		return n.Errorf("the product passes the limit of %d algebras", maxFactors)
	}
	if n.Get("product") == nil {
		var f factor
		if signatures := n.Get("signatures"); signatures != nil && (signatures.IsMap() || signatures.Text == "integers") {
			f, err = readIntegers(n, name)
		} else {
			f, err = readFinite(n, name)
		}
		a.factors = append(a.factors, f)
		return err
	}
	if err := n.Keys("a product", "name", "description", "product!"); err != nil {
		return err
	}
	if parts := n.Get("product"); len(parts.List()) == 0 {
		return parts.Errorf("a product needs at least one algebra")
	}
	for _, part := range n.Get("product").List() {
		within, fallback := files, fmt.Sprint("part ", len(a.factors)+1)
		if part.IsScalar() {
			if fallback = filepath.Clean(part.Text); !filepath.IsAbs(fallback) {
				fallback = filepath.Join(filepath.Dir(files[len(files)-1]), fallback)
			}
			if slices.Contains(files, fallback) {
				return part.Errorf("%s is a part of itself", part.Text)
			}
			other, err := yamltree.Open(fallback)
			if err != nil {
				return part.Errorf("%v", err)
			}
			part, within = other, append(slices.Clip(files), fallback)
		}
		if err := a.read(part, nameOf(part, fallback), within); err != nil {
			return err
		}
	}
	return nil
}

// Prove decides whether the algebra is strictly monotonic. A product is if one factor is, and those before it are monotonic.
func (a *Algebra) Prove(ctx context.Context) *dispute.Result {
	result := &dispute.Result{Subject: "the algebra " + a.name, Verdict: verdict.Failed}
	say := func(format string, args ...any) {
		result.Argument = append(result.Argument, fmt.Sprintf(format, args...))
	}
	var product []convergence.Factor
	for _, f := range a.factors {
		product = append(product, f.definition())
	}
	var proof convergence.AlgebraProof
	for _, f := range a.factors {
		judged, constraints, err := f.judge(ctx)
		if err != nil {
			result.Verdict, result.Reasons = verdict.Unknown, []source.Note{{Message: err.Error()}}
			return result
		}
		result.Factors = append(result.Factors, judged)
		result.Constraints += constraints
		var ranks []int
		for _, r := range judged.Ranking {
			ranks = append(ranks, r.Rank)
		}
		proof = append(proof, ranks)
		switch {
		case judged.Strict:
			result.Conclude(convergence.CheckAlgebra(ctx, product, proof))
			if result.Verdict == verdict.Proved {
				result.Ranking = judged.Ranking
				say("Extending a route always makes it worse, so routing converges on every topology.")
			}
			return result
		case !judged.Monotonic:
			say("Extending a route can make it better.")
			return result
		}
	}
	say("Extending a route never makes it better, but can leave it as good. A product with a strictly monotonic algebra, such as hop count, converges.")
	return result
}

// Run plays the algebra on the topology in a file, under seeded orders.
func (a *Algebra) Run(ctx context.Context, topology string, seed uint64) (*dispute.Run, error) {
	t, err := a.OpenTopology(topology)
	if err != nil {
		return nil, err
	}
	destination := t.Destination
	p := &protocol[[]signature]{names: []string{destination}, from: [][]int{nil}}
	labels, index := [][][]label{nil}, map[string]int{destination: 0}
	for _, link := range t.Links {
		ends, there, back := [2]string{link.From, link.To}, link.there, link.back
		for _, name := range ends {
			if _, known := index[name]; !known {
				index[name], p.names, p.from, labels = len(p.names), append(p.names, name), append(p.from, nil), append(labels, nil)
			}
		}
		u, v := index[ends[0]], index[ends[1]]
		p.from[u], labels[u], p.from[v], labels[v] = append(p.from[u], v), append(labels[u], there), append(p.from[v], u), append(labels[v], back)
	}
	for _, f := range a.factors {
		p.origin = append(p.origin, f.origin())
	}
	p.extend = func(node, i int, s []signature) (longer []signature, ok bool) {
		longer = make([]signature, len(s))
		for k, f := range a.factors {
			if longer[k], ok = f.extend(labels[node][i][k], s[k]); !ok {
				return nil, false
			}
		}
		return longer, true
	}
	p.compare = func(s, t []signature) (order int) {
		for k := 0; k < len(s) && order == 0; k++ {
			order = a.factors[k].compare(s[k], t[k])
		}
		return order
	}
	return p.run(ctx, seed), nil
}

// Topology is a destination, and links with labels of one algebra.
type Topology struct {
	Destination string
	Links       []Link
}

// Link joins two nodes, both ways.
type Link struct {
	Pos         source.Pos
	From, To    string
	there, back []label
}

// OpenTopology reads a topology's file.
func (a *Algebra) OpenTopology(path string) (*Topology, error) {
	file, err := source.ReadAtMost(path, yamltree.MaxFileSize)
	if err != nil {
		return nil, err
	}
	return a.ParseTopology(file)
}

// ParseTopology is OpenTopology for text that is at hand.
func (a *Algebra) ParseTopology(file *source.File) (*Topology, error) {
	root, err := yamltree.Parse(file)
	if err != nil {
		return nil, err
	}
	if err := root.Keys("a topology", "destination!", "links!", "name", "description"); err != nil {
		return nil, err
	}
	destination, err := word(root.Get("destination"), "the destination")
	if err != nil {
		return nil, err
	}
	t := &Topology{Destination: destination}
	var names []string
	for _, link := range root.Get("links").List() {
		ends, there, back, err := a.readLink(link)
		if err != nil {
			return nil, err
		}
		t.Links = append(t.Links, Link{link.Pos, ends[0], ends[1], there, back})
		names = append(names, ends[:]...)
	}
	if !slices.Contains(names, destination) {
		return nil, root.Get("destination").Errorf("no link leads to the destination %q%s", destination, source.Nearest(destination, names))
	}
	return t, nil
}

func (a *Algebra) readLink(link *yamltree.Node) (ends [2]string, there, back []label, err error) {
	if err := link.Keys("a link", "from!", "to!", "label"); err != nil {
		return ends, nil, nil, err
	}
	for i, key := range []string{"from", "to"} {
		if ends[i], err = word(link.Get(key), "a node's name"); err != nil {
			return ends, nil, nil, err
		}
	}
	given := link.Get("label").List()
	if ends[0] == ends[1] {
		return ends, nil, nil, link.Errorf("this link leads from %s to itself", ends[0])
	} else if len(given) > len(a.factors) {
		return ends, nil, nil, link.Get("label").Errorf("this link has %d labels, and the algebra has use for %d", len(given), len(a.factors))
	}
	given = append(slices.Clip(given), make([]*yamltree.Node, len(a.factors)-len(given))...)
	there, back = make([]label, len(given)), make([]label, len(given))
	for k, f := range a.factors {
		if there[k], back[k], err = f.readLabel(given[k], link); err != nil {
			break
		}
	}
	return ends, there, back, err
}
