package symbolic

import (
	"github.com/lightyear-bgp/lightyear/internal/logic/term"
	"github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// Meaning is what a doubt stands for. Where two policies are compared, the n-th time that
// each meets a doubt of one meaning, it goes the same way in both.
type Meaning struct {
	Hash digest.Hash
	// Reads holds what the way may depend on, besides the prefix. It is the same only for routes that agree in those.
	Reads route.Attrs
}

// pairedDoubts is what an encoder keeps while it encodes policies side by side.
type pairedDoubts struct {
	side     *Side
	met      map[digest.Hash]int  // how often this side has met each meaning
	first    map[digest.Hash]flow // the routes at each meeting, on the first side to have it
	vars     map[[2]digest.Hash]term.Term
	shapes   map[*version][]guarded
	branches map[*version][]branch
	parents  map[*version]int
	marks    map[routemap.Why]uint32
	names    int
}

// mark is the attribute that says which statement last ended a policy. Compared policies have no ghosts.
const mark = route.FirstGhost

func (e *encoder) marked(why routemap.Why, f flow) flow {
	if e.pairedDoubts == nil || why == (routemap.Why{}) {
		return f
	}
	marks := e.pairedDoubts.marks
	if marks[why] == 0 {
		marks[why] = uint32(len(marks) + 1)
	}
	return e.do(routemap.SetNumber{Attr: mark, Value: marks[why]}, f)
}

// free returns the answer to a question about something unknown, the same on every side if that has a name.
func (e *encoder) free(name, question digest.Hash) term.Term {
	if e.pairedDoubts == nil {
		return e.table.Var()
	}
	key := [2]digest.Hash{name, question}
	if _, ok := e.pairedDoubts.vars[key]; !ok {
		e.pairedDoubts.vars[key] = e.table.Var()
	}
	return e.pairedDoubts.vars[key]
}

// unique returns a name that nothing else has.
func (t *pairedDoubts) unique() digest.Hash {
	t.names++
	return digest.New("unique").Int(t.names).Hash()
}

// meet names a meeting with a doubt. Alike holds of the routes that are here as they were at its twin.
func (e *encoder) meet(d *routemap.Doubt, use string, reads route.Attrs, f flow) (name digest.Hash, alike term.Term) {
	t := e.pairedDoubts
	meaning := t.side.Meaning(d)
	kind := digest.New(use).Add(meaning.Hash).Int(int(reads)).Hash()
	t.met[kind]++
	name = digest.New("meeting").Add(kind).Int(t.met[kind]).Hash()
	twin, ok := t.first[name]
	if alike = term.True; !ok {
		t.first[name] = f
		return name, alike
	}
	for a := range (reads | meaning.Reads).All() {
		alike = e.table.And(alike, e.same(a, twin.version(a), f.version(a)))
	}
	return name, alike
}

// doubt returns the variable for one meeting with a doubt.
func (e *encoder) doubt(d *routemap.Doubt, f flow) term.Term {
	if e.pairedDoubts == nil {
		return e.table.Var()
	}
	name, alike := e.meet(d, "condition", 0, f)
	return e.table.Ite(alike, e.free(name, digest.Hash{}), e.table.Var())
}

func (e *encoder) fromUnknownPeer(f flow) term.Term {
	if e.pairedDoubts == nil {
		return e.table.Var()
	}
	return e.free(e.address(routemap.PeerEnd), e.valueName(f.version(route.Peer)))
}

// named gives a new version's value a name, if it is unknown.
func (e *encoder) named(v *version, before flow) *version {
	switch a := v.action.(type) {
	case routemap.Havoc:
		name, alike := e.meet(a.Doubt, "value", route.AttrsOf(a.Attr), before)
		if v.unknown = name; alike != term.True {
			other := *v
			other.unknown = e.pairedDoubts.unique()
			return &version{cond: alike, then: v, others: &other}
		}
	case routemap.SetFromSession:
		if e.session.Address(a.End).IsValid() {
			break
		}
		if v.unknown = e.address(a.End); a.End == routemap.SelfUnlessOnLink {
			v.unknown = digest.New("unless").Add(v.unknown).Text(e.session.Link.String()).Add(e.valueName(v.then)).Hash()
		}
	}
	return v
}

// address names an address of the session that is not known.
func (e *encoder) address(end routemap.End) digest.Hash {
	w := digest.New("address").Bool(e.session == &e.pairedDoubts.side.Session).Int(int(end))
	if end != routemap.PeerEnd {
		w.Text(e.pairedDoubts.side.Source)
	}
	return w.Hash()
}

// valueName is equal only for versions with the same value.
func (e *encoder) valueName(v *version) digest.Hash {
	if shapes := e.shapes(v); len(shapes) == 1 {
		return shapes[0].hash
	}
	return e.pairedDoubts.unique()
}
