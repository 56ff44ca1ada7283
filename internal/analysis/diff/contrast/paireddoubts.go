package contrast

import (
	"context"

	"github.com/lightyear-bgp/lightyear/internal/checks/symbolic"
	"github.com/lightyear-bgp/lightyear/internal/logic/term"
	"github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// Meaning is what a doubt stands for.
//
// Say that both snapshots have the line "match foo", which lightyear does not understand. A proof about one
// snapshot lets that line go either way. If each side of a comparison did so by itself, every policy with a doubt
// would differ from its own copy. So doubts are paired: the n-th time that each side meets a doubt of one meaning,
// it goes the same way on both, provided that the route is the same there in all that the doubt may read.
type Meaning struct {
	Hash digest.Hash
	// Reads holds the attributes that the outcome may depend on, besides the prefix.
	Reads route.Attrs
}

// encoder encodes policies side by side. Its hooks pair their doubts, and mark the statement that ends each.
type encoder struct {
	symbolic.Encoder
	ctx    context.Context
	engine *symbolic.Engine
	table  *term.Table

	side  *Side                          // that is being encoded
	met   map[digest.Hash]int            // how often this side has met each meaning
	first map[digest.Hash]symbolic.Point // each meeting with a doubt, on the first side to have it
	// unknown names the value of each version that the model does not know. Equal names mean equal values.
	unknown map[*version]digest.Hash
	vars    map[[2]digest.Hash]term.Term // by the name of something unknown, and a question about it
	names   int                          // how many unique has given out
	marks   map[routemap.Why]uint32

	knownShapes   map[*version][]shapeCase
	knownBranches map[*version][]branch
	parents       map[*version]int
}

type version = symbolic.Version

func newEncoder(ctx context.Context, engine *symbolic.Engine) *encoder {
	e := &encoder{
		ctx: ctx, engine: engine, first: map[digest.Hash]symbolic.Point{}, unknown: map[*version]digest.Hash{},
		vars: map[[2]digest.Hash]term.Term{}, marks: map[routemap.Why]uint32{},
		knownShapes: map[*version][]shapeCase{}, knownBranches: map[*version][]branch{}, parents: map[*version]int{},
	}
	e.Encoder = engine.NewEncoder(ctx, symbolic.Hooks{Cond: e.doubtful, Do: e.named, Return: e.marking, Unknown: e.testUnknown})
	e.table = e.Table()
	return e
}

// mark is the attribute that says which statement last ended a policy. Compared policies have no ghosts.
const mark = route.FirstGhost

// marking returns the action that records that a statement ended a policy.
func (e *encoder) marking(why routemap.Why) routemap.Action {
	if why == (routemap.Why{}) {
		return nil
	}
	if e.marks[why] == 0 {
		e.marks[why] = uint32(len(e.marks) + 1)
	}
	return routemap.SetNumber{Attr: mark, Value: e.marks[why]}
}

// free returns the variable for a question about something unknown, which is the same on every side.
func (e *encoder) free(name, question digest.Hash) term.Term {
	key := [2]digest.Hash{name, question}
	if _, ok := e.vars[key]; !ok {
		e.vars[key] = e.table.Var()
	}
	return e.vars[key]
}

func (e *encoder) testUnknown(v *version, test symbolic.Atom) term.Term {
	return e.free(e.unknown[v], test.Hash())
}

// unique returns a name that nothing else has.
func (e *encoder) unique() digest.Hash {
	e.names++
	return digest.New("unique").Int(e.names).Hash()
}

// meet names a meeting with a doubt. Alike holds of the routes that are here as they were when the first side
// met it, and only for those may the two share an outcome.
func (e *encoder) meet(d *routemap.Doubt, use string, reads route.Attrs, at symbolic.Point) (name digest.Hash, alike term.Term) {
	meaning := e.side.Meaning(d)
	kind := digest.New(use).Add(meaning.Hash).Int(int(reads)).Hash()
	e.met[kind]++
	name = digest.New("meeting").Add(kind).Int(e.met[kind]).Hash()
	first, ok := e.first[name]
	if !ok {
		e.first[name] = at
		return name, term.True
	}
	alike = term.True
	for a := range (reads | meaning.Reads).All() {
		alike = e.table.And(alike, e.same(a, first.Version(a), at.Version(a)))
	}
	return name, alike
}

// doubtful encodes the conditions that the model cannot decide, and leaves the others to the encoder.
func (e *encoder) doubtful(c routemap.Cond, at symbolic.Point) (term.Term, bool) {
	switch c := c.(type) {
	case routemap.Unknown:
		name, alike := e.meet(c.Doubt, "condition", 0, at)
		return e.table.Ite(alike, e.free(name, digest.Hash{}), e.table.Var()), true
	case routemap.FromPeer:
		return e.free(e.address(at.Session, routemap.PeerEnd), e.valueName(at.Version(route.Peer))), true
	}
	return term.True, false
}

// named gives a new version's value a name, if it is unknown.
func (e *encoder) named(v *version, before symbolic.Point) *version {
	switch a := v.Action().(type) {
	case routemap.Havoc:
		name, alike := e.meet(a.Doubt, "value", route.AttrsOf(a.Attr), before)
		e.unknown[v] = name
		if alike != term.True {
			other := symbolic.After(a, v.Session(), v.Before())
			e.unknown[other] = e.unique()
			return symbolic.Choice(alike, v, other)
		}
	case routemap.SetFromSession:
		session := v.Session()
		if session.Address(a.End).IsValid() {
			break
		}
		name := e.address(session, a.End)
		if a.End == routemap.SelfUnlessOnLink {
			name = digest.New("unless").Add(name).Text(session.Link.String()).Add(e.valueName(v.Before())).Hash()
		}
		e.unknown[v] = name
	}
	return v
}

// address names an address of a session that is not known.
func (e *encoder) address(session *routemap.Session, end routemap.End) digest.Hash {
	w := digest.New("address").Bool(session == &e.side.Session).Int(int(end))
	if end != routemap.PeerEnd {
		w.Text(e.side.Source)
	}
	return w.Hash()
}

// valueName is equal only for versions with the same value.
func (e *encoder) valueName(v *version) digest.Hash {
	if shapes := e.shapes(v); len(shapes) == 1 {
		return shapes[0].hash
	}
	return e.unique()
}
