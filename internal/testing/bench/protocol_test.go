package bench

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/analysis/algebra"
	"github.com/lightyear-bgp/lightyear/internal/protocol/engine"
	"github.com/lightyear-bgp/lightyear/internal/protocol/gpv"
	ndlog "github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

const (
	gaoRexfordAlgebra = "../../../examples/converge/gao-rexford-a-hops.yaml"
	hlpAlgebra        = "../../../examples/converge/hlp.yaml"
)

func protocolFile(tb testing.TB, text string) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "program")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}

func compileAlgebra(tb testing.TB, path, topology string, destinations ...string) string {
	tb.Helper()
	a, err := algebra.Open(path)
	if err != nil {
		tb.Fatal(err)
	}
	if topology != "" {
		topology = protocolFile(tb, topology)
	}
	text, err := gpv.Algebra(a, topology, destinations)
	if err != nil {
		tb.Fatal(err)
	}
	return text
}

// inStep is the links of FSR's simulations, on which a round takes one latency.
var inStep = engine.Link{Latency: 10 * time.Millisecond}

func settleProtocol(tb testing.TB, text string) *engine.Result {
	tb.Helper()
	program, err := ndlog.Parse(&source.File{Path: "program", Text: text})
	if err != nil {
		tb.Fatal(err)
	}
	r, err := engine.Run(tb.Context(), program, engine.Options{Link: &inStep})
	if err != nil || r.Status != engine.Stable {
		tb.Fatal(r.Status, r.Reason, err)
	}
	return r
}

// asGraph collects relationships in CAIDA's format, one for each pair.
type asGraph struct {
	strings.Builder
	linked map[[2]int]bool
}

const providerOf, peerOf = -1, 0

func (g *asGraph) link(a, b, kind int) {
	if g.linked == nil {
		g.linked = map[[2]int]bool{}
	}
	if pair := [2]int{min(a, b), max(a, b)}; a != b && !g.linked[pair] {
		g.linked[pair] = true
		_, _ = fmt.Fprintf(g, "%d|%d|%d\n", a, b, kind) // writing to memory cannot fail
	}
}

// tiers has a root, and under it tiers of six ASes. Each has one or two providers in the tier above, and some have a peer.
func tiers(random *rand.Rand, depth int) string {
	const width = 6
	var g asGraph
	for as := range depth * width {
		tier := as / width
		for range 1 + random.IntN(2) {
			g.link(max(0, 1+(tier-1)*width+random.IntN(width))*min(tier, 1), 1+as, providerOf)
		}
		if random.IntN(3) == 0 {
			g.link(1+as, 1+tier*width+random.IntN(width), peerOf)
		}
	}
	return g.String()
}

// BenchmarkProtocolRounds repeats figure 4 of the FSR paper: the rounds until every AS has its routes to every other.
func BenchmarkProtocolRounds(b *testing.B) {
	for depth := 3; depth <= 16; depth++ {
		b.Run(fmt.Sprint("depth=", depth), func(b *testing.B) {
			text := compileAlgebra(b, gaoRexfordAlgebra, tiers(rand.New(rand.NewPCG(uint64(depth), 0)), depth))
			var r *engine.Result
			for b.Loop() {
				r = settleProtocol(b, text)
			}
			rounds, bound := int(r.Time/inStep.Latency), 2*(depth+1)
			if routes := len(r.Tables["localOpt"]); rounds > bound || routes != len(r.Nodes)*len(r.Nodes) {
				b.Errorf("%d rounds for %d routes", rounds, routes)
			}
			b.ReportMetric(float64(rounds), "rounds")
			b.ReportMetric(float64(bound), "bound")
		})
	}
}

// domains returns the facts of some hierarchies of 20 nodes, as hlp.ndlog takes them and as the compiled algebra does.
// After the start, the costs of some links inside them change by a little, one each second.
func domains(count, crossLinks, changes int) (roles, labels string) {
	const size = 20
	random := rand.New(rand.NewPCG(1, 0))
	var forHLP, forAlgebra strings.Builder
	half := func(at, from, to int, role string, cost int) {
		fmt.Fprintf(&forHLP, "at %d link(@n%d, n%d, %d). role(@n%[2]d, n%[3]d, %[5]s).\n", at, from, to, cost, role)
		fmt.Fprintf(&forAlgebra, "at %d label(@n%d, n%d, [%s, %d]).\n", at, from, to, role, cost)
		if role == "r" {
			for _, facts := range []*strings.Builder{&forHLP, &forAlgebra} {
				fmt.Fprintf(facts, "linkQuality(@n%d, n%d, 50, 0, 0).\n", from, to)
			}
		}
	}
	type inner struct{ provider, customer, cost int }
	var inside []inner
	for node := range count * size {
		fmt.Fprintf(&forAlgebra, "destination(@n%d).\n", node)
		top := node / size * size
		for _, provider := range random.Perm(node - top)[:min(node-top, 1+random.IntN(2))] {
			l := inner{top + provider, node, 1 + random.IntN(10)}
			inside = append(inside, l)
			half(0, l.provider, l.customer, "c", l.cost)
			half(0, l.customer, l.provider, "p", l.cost)
		}
	}
	for peered := map[[2]int]bool{}; len(peered) < crossLinks; {
		if a, b := random.IntN(count*size), random.IntN(count*size); a/size < b/size && !peered[[2]int{a, b}] {
			peered[[2]int{a, b}] = true
			cost := 1 + random.IntN(10)
			half(0, a, b, "r", cost)
			half(0, b, a, "r", cost)
		}
	}
	for i := range changes {
		l := inside[random.IntN(len(inside))]
		cost := l.cost + 1 + random.IntN(6)
		half(1+i, l.provider, l.customer, "c", cost)
		half(1+i, l.customer, l.provider, "p", cost)
	}
	return forHLP.String(), forAlgebra.String()
}

func hlpWith(part string) string {
	return fmt.Sprintf("#include \"../../../examples/protocols/hlp.ndlog\"\n#include \"../../../examples/protocols/%s.ndlog\"\n", part)
}

// compareHLP runs HLP, with and without cost hiding, and a path vector that chooses in the same way. It demands the same routes.
func compareHLP(tb testing.TB, count, crossLinks, changes int) (vector, hlp, hiding *engine.Result) {
	tb.Helper()
	roles, labels := domains(count, crossLinks, changes)
	vector = settleProtocol(tb, compileAlgebra(tb, hlpAlgebra, "")+labels)
	hlp, hiding = settleProtocol(tb, hlpWith("costs-shown")+roles), settleProtocol(tb, hlpWith("costs-hidden")+roles)
	classes := []string{"below", "above", "across"}
	sameRoute := func(best, localOpt []value.Value) bool {
		rank, signature := best[2].Items(), localOpt[2].Items()
		class, _ := rank[0].Int()
		return slices.Equal(best[:2], localOpt[:2]) && classes[class] == signature[0].Text() && rank[1] == signature[1]
	}
	if !slices.EqualFunc(hlp.Tables["best"], vector.Tables["localOpt"], sameRoute) {
		tb.Error("HLP and the path vector choose routes of different kinds or costs")
	}
	if !slices.EqualFunc(hlp.Tables["best"], hiding.Tables["best"], func(a, b []value.Value) bool { return slices.Equal(a[:2], b[:2]) }) {
		tb.Error("hiding costs changes who reaches whom")
	}
	return vector, hlp, hiding
}

func TestHLPChoosesAsItsAlgebraDoes(t *testing.T) {
	if _, hlp, hiding := compareHLP(t, 3, 10, 10); hiding.Messages >= hlp.Messages {
		t.Errorf("HLP sends %d messages, and %d with hidden costs", hlp.Messages, hiding.Messages)
	}
}

// BenchmarkProtocolHLP repeats figure 6 of the FSR paper, on ten domains with 84 links between them.
func BenchmarkProtocolHLP(b *testing.B) {
	for _, changes := range []int{0, 50} {
		b.Run(fmt.Sprint("changes=", changes), func(b *testing.B) {
			var vector, hlp, hiding *engine.Result
			for b.Loop() {
				vector, hlp, hiding = compareHLP(b, 10, 84, changes)
			}
			for name, r := range map[string]*engine.Result{"vector": vector, "hlp": hlp, "hiding": hiding} {
				b.ReportMetric(float64(r.Bytes)/float64(len(r.Nodes)), name+"-B/node")
				b.ReportMetric(r.Time.Seconds(), name+"-s")
			}
			if hlp.Bytes >= vector.Bytes {
				b.Error("HLP sends no fewer bytes than the path vector")
			}
		})
	}
}

// internet has ten ASes at the top that are all peers. Each other has one to three earlier ones as providers,
// more likely those with many customers, and the remaining links join peers.
func internet(ases, links int) string {
	const top = 10
	random := rand.New(rand.NewPCG(1, 0))
	var g asGraph
	var ends []int
	for as := range ases {
		if as < top {
			for other := range as {
				g.link(other, as, peerOf)
			}
		} else {
			for range 1 + random.IntN(3) {
				provider := ends[random.IntN(len(ends))]
				g.link(provider, as, providerOf)
				ends = append(ends, provider)
			}
		}
		ends = append(ends, as)
	}
	for len(g.linked) < links {
		g.link(ends[random.IntN(len(ends))], ends[random.IntN(len(ends))], peerOf)
	}
	return g.String()
}

// BenchmarkProtocolInternet runs a graph of the size that the FSR paper had to cut up. Its base has a tenth of the ASes and links.
func BenchmarkProtocolInternet(b *testing.B) {
	const destinations = 10
	runner := func(s *sample, ases, links int) func() {
		var names []string
		for i := range destinations {
			names = append(names, fmt.Sprint((i+1)*ases/destinations-1))
		}
		path := protocolFile(b, compileAlgebra(b, gaoRexfordAlgebra, internet(ases, links), names...))
		return func() {
			if out := s.run(b, program, 0, "protocol", "run", path); !strings.Contains(string(out), fmt.Sprintf("localOpt: %d rows", ases*destinations)) {
				b.Fatalf("not every AS has every route:\n%s", out)
			}
		}
	}
	var whole, tenth sample
	runWhole, runTenth := runner(&whole, 5220, 23101), runner(&tenth, 522, 2310)
	for b.Loop() {
		runWhole()
		runTenth()
	}
	whole.report(b, &tenth)
}

// BenchmarkProtocolReachability has gringo as its base. Both read a ring of 1,000 nodes with 2,000 more links, and print the million pairs.
func BenchmarkProtocolReachability(b *testing.B) {
	if _, err := exec.LookPath("gringo"); err != nil {
		b.Skip("gringo is not installed; it is in the Debian package of that name")
	}
	const nodes = 1000
	random := rand.New(rand.NewPCG(1, 0))
	var text strings.Builder
	text.WriteString("reach(@N, D) :- link(@N, D).\nreach(@N, D) :- link(@N, M), reach(@M, D).\n")
	for n := range nodes {
		for _, to := range []int{(n + 1) % nodes, random.IntN(nodes), random.IntN(nodes)} {
			fmt.Fprintf(&text, "link(@n%d, n%d).\n", n, to)
		}
	}
	located, plain := protocolFile(b, text.String()), protocolFile(b, strings.ReplaceAll(text.String(), "@", ""))
	var own, gringo sample
	for b.Loop() {
		_, ours, _ := strings.Cut(string(own.run(b, program, 0, "protocol", "run", located, "--format", "json")), `"reach"`)
		cmd, start := exec.CommandContext(b.Context(), "gringo", "--text", plain), time.Now()
		theirs, err := cmd.Output()
		if err != nil || strings.Count(ours, `["n`) != nodes*nodes || strings.Count(string(theirs), "reach(") != nodes*nodes {
			b.Fatalf("one of them does not find every pair: %v", err)
		}
		gringo.wall = append(gringo.wall, time.Since(start))
		gringo.cpu = append(gringo.cpu, cmd.ProcessState.UserTime()+cmd.ProcessState.SystemTime())
	}
	own.report(b, &gringo)
}
