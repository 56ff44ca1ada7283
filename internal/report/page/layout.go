package page

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r2"
	"gonum.org/v1/gonum/stat/mds"
)

// The room for the centers of boxes in a column of the page, in pixels.
const usualWidth, usualHeight = 560, 430

// arrange places the boxes. The same figure always gets the same places.
func (f *figure) arrange() {
	peers := make([][]int, len(f.Boxes))
	for _, l := range f.Links {
		peers[l.A], peers[l.B] = append(peers[l.A], l.B), append(peers[l.B], l.A)
	}
	if f.stack(peers) {
		return
	}
	places := ring(peers)
	if places == nil {
		places = f.scaled()
	}
	f.stretch(places)
	f.separate()
}

// ring puts a near-full mesh on a circle, with its leaves outside. It returns nil for any other graph.
func ring(peers [][]int) []r2.Vec {
	var core []int
	ends := 0
	for i, own := range peers {
		if len(own) != 1 || len(peers[own[0]]) == 1 {
			core, ends = append(core, i), ends+len(own)
		} else {
			ends--
		}
	}
	if n := len(core); n < 5 || 10*ends < 7*n*(n-1) {
		return nil
	}
	places, sector := make([]r2.Vec, len(peers)), 2*math.Pi/float64(len(core))
	for k, i := range core {
		places[i] = onCircle(float64(k)*sector, 1)
		leaves := slices.DeleteFunc(slices.Clone(peers[i]), func(j int) bool { return slices.Contains(core, j) })
		for n, leaf := range leaves {
			places[leaf] = onCircle((float64(k)+(float64(n)+0.5)/float64(len(leaves))-0.5)*sector, 1.75)
		}
	}
	return places
}

// onCircle goes clockwise from the top.
func onCircle(angle, radius float64) r2.Vec {
	return r2.Vec{X: radius * math.Sin(angle), Y: -radius * math.Cos(angle)}
}

// distances returns the number of links between any two boxes. Those that nothing joins are a little farther than any others.
func (f *figure) distances() *mat.SymDense {
	n := len(f.Boxes)
	g := simple.NewUndirectedMatrix(n, math.Inf(1), 0, math.Inf(1))
	for _, l := range f.Links {
		g.SetWeightedEdge(simple.WeightedEdge{F: simple.Node(l.A), T: simple.Node(l.B), W: 1})
	}
	paths, _ := path.FloydWarshall(g) // no weight is negative
	all, farthest := make([]float64, n*n), 0.0
	for i := range all {
		if all[i] = paths.Weight(int64(i/n), int64(i%n)); !math.IsInf(all[i], 1) {
			farthest = max(farthest, all[i])
		}
	}
	for i := range all {
		all[i] = min(all[i], farthest+1)
	}
	return mat.NewSymDense(n, all)
}

// scaled returns places whose distances are like those in the graph, by classical scaling. That puts boxes with
// the same peers on one spot, so it is shaken and relaxed a few times, and the fewest crossings win.
func (f *figure) scaled() []r2.Vec {
	const attempts = 12
	var scaling mat.Dense
	distances, random := f.distances(), rand.New(rand.NewPCG(1, 1))
	dimensions := 0
	if len(f.Boxes) > 1 {
		dimensions, _ = mds.TorgersonScaling(&scaling, nil, distances)
	}
	var best []r2.Vec
	fewest := math.MaxInt
	for attempt := range attempts {
		places := make([]r2.Vec, len(f.Boxes))
		for i := range places {
			var at [2]float64
			for d := range at {
				if at[d] = (random.Float64() - 0.5) * (0.1 + float64(attempt)/2); d < dimensions {
					at[d] += scaling.At(i, d)
				}
			}
			places[i] = r2.Vec{X: at[0], Y: at[1]}
		}
		relax(places, distances)
		if n := f.crossings(places); n < fewest {
			best, fewest = places, n
		}
	}
	return level(best)
}

// relax moves each place to where the others would have it, the near ones counting most (stress majorization).
func relax(places []r2.Vec, distances *mat.SymDense) {
	const rounds = 80
	for range rounds {
		for i := range places {
			var sum r2.Vec
			var weights float64
			for j, other := range places {
				if away := r2.Sub(places[i], other); away != (r2.Vec{}) {
					d := distances.At(i, j)
					sum, weights = r2.Add(sum, r2.Scale(1/(d*d), r2.Add(other, r2.Scale(d, r2.Unit(away))))), weights+1/(d*d)
				}
			}
			if weights > 0 {
				places[i] = r2.Scale(1/weights, sum)
			}
		}
	}
}

func (f *figure) crossings(places []r2.Vec) (n int) {
	divides := func(l, other link) bool {
		along := r2.Sub(places[l.B], places[l.A])
		return r2.Cross(along, r2.Sub(places[other.A], places[l.A]))*r2.Cross(along, r2.Sub(places[other.B], places[l.A])) < -1e-9
	}
	for i, l := range f.Links {
		for _, other := range f.Links[:i] {
			if divides(l, other) && divides(other, l) {
				n++
			}
		}
	}
	return n
}

// level returns places turned so that they can be drawn largest.
func level(places []r2.Vec) (best []r2.Vec) {
	const turns = 90
	least := math.Inf(1)
	for turn := range turns {
		var turned []r2.Vec
		for _, p := range places {
			turned = append(turned, r2.Rotate(p, math.Pi*float64(turn)/turns, r2.Vec{}))
		}
		// Boxes are wide, so height counts for more than the column's shape alone would have it.
		if size := bounds(turned).Size(); size.X/usualWidth+2*size.Y/usualHeight < least {
			best, least = turned, size.X/usualWidth+2*size.Y/usualHeight
		}
	}
	return best
}

// stretch turns places into pixels: as many as a column of the page has, or fewer if that would make long links.
func (f *figure) stretch(places []r2.Vec) {
	const longest, tallest = 210, 150
	size := bounds(places).Size()
	room := max(1, math.Sqrt(float64(len(places))/20))
	x, y := min(longest, room*usualWidth/size.X), min(tallest, room*usualHeight/size.Y)
	for i, p := range places {
		f.Boxes[i].at = r2.Vec{X: p.X * x, Y: p.Y * y}
	}
}

func bounds(points []r2.Vec) r2.Box {
	b := r2.Box{Min: points[0], Max: points[0]}
	for _, p := range points {
		b.Min, b.Max = r2.Vec{X: min(b.Min.X, p.X), Y: min(b.Min.Y, p.Y)}, r2.Vec{X: max(b.Max.X, p.X), Y: max(b.Max.Y, p.Y)}
	}
	return b
}

// separate pushes boxes apart until none is near another. Two that have a link keep room for a mark on it.
func (f *figure) separate() {
	const rounds, gap, linkGap = 500, 12, 34
	var gaps [maxBoxes][maxBoxes]float64
	for _, l := range f.Links {
		gaps[l.B][l.A] = linkGap
	}
	for round, moved := 0, true; moved && round < rounds; round++ {
		moved = false
		for i := range f.Boxes {
			for j := range i {
				a, b, room := &f.Boxes[i], &f.Boxes[j], max(gap, gaps[i][j])
				away := r2.Sub(a.at, b.at)
				x, y := (a.size.X+b.size.X)/2+room-math.Abs(away.X), (a.size.Y+b.size.Y)/2+room-math.Abs(away.Y)
				if x <= 0 || y <= 0 {
					continue
				}
				push := r2.Vec{Y: math.Copysign(y/2+0.5, away.Y)}
				if x < y {
					push = r2.Vec{X: math.Copysign(x/2+0.5, away.X)}
				}
				a.at, b.at, moved = r2.Add(a.at, push), r2.Sub(b.at, push), true
			}
		}
	}
}
