package page

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/spatial/r2"
)

// stack draws a fabric as its operators do, in tiers. It reports whether the figure is one.
func (f *figure) stack(peers [][]int) bool {
	const width, gap, pitch, stagger = 700, 14, 120, 22
	tiers := f.tiers(peers)
	if tiers == nil {
		return false
	}
	var above, below []int
	for i, b := range f.Boxes {
		if b.role == "" && len(peers[i]) > 0 && slices.Contains(tiers[0], peers[i][0]) {
			above = append(above, i)
		} else if b.role == "" {
			below = append(below, i)
		}
	}
	rows := slices.Concat([][]int{above}, tiers, [][]int{below})
	place := func(y int) {
		row, widest := rows[y], 0.0
		for _, i := range row {
			widest = max(widest, f.Boxes[i].size.X+gap)
		}
		n, zigzag := float64(len(row)), 0.0
		step := max(widest, min(1.6*widest, width/n))
		if n*step > 1.2*width {
			step, zigzag = max(0.55*widest, width/n), stagger
		}
		for k, i := range row {
			f.Boxes[i].at = r2.Vec{X: (float64(k) - (n-1)/2) * step, Y: float64(y*pitch) + zigzag*float64(k%2*2-1)}
		}
	}
	// A row goes in the order of its peers' mean place in the row beside it, which undoes most crossings.
	follow := func(y, other int) {
		mean := map[int]float64{}
		for _, i := range rows[y] {
			beside := slices.DeleteFunc(slices.Clone(peers[i]), func(j int) bool { return !slices.Contains(rows[other], j) })
			for _, j := range beside {
				mean[i] += f.Boxes[j].at.X / float64(len(beside))
			}
		}
		slices.SortStableFunc(rows[y], func(a, b int) int { return cmp.Compare(int(mean[a]), int(mean[b])) })
		place(y)
	}
	last := len(tiers)
	place(last)
	follow(last+1, last)
	for y := last - 1; y >= 0; y-- {
		follow(y, y+1)
	}
	return true
}

// tiers returns the routers' boxes by role, if the roles form a chain and every link joins one to the next.
// The end with fewer routers comes first.
func (f *figure) tiers(peers [][]int) (tiers [][]int) {
	boxes, beside, routers := map[string][]int{}, map[string][]string{}, map[string]int{}
	var roles []string
	for i, b := range f.Boxes {
		if b.role == "" {
			continue
		}
		if boxes[b.role] == nil {
			roles = append(roles, b.role)
		}
		boxes[b.role], routers[b.role] = append(boxes[b.role], i), routers[b.role]+b.members
		for _, j := range peers[i] {
			if other := f.Boxes[j].role; other == b.role {
				return nil
			} else if other != "" && !slices.Contains(beside[b.role], other) {
				beside[b.role] = append(beside[b.role], other)
			}
		}
	}
	ends := slices.DeleteFunc(slices.Clone(roles), func(role string) bool { return len(beside[role]) != 1 })
	if len(ends) != 2 || len(roles) > 5 || slices.ContainsFunc(roles, func(role string) bool { return len(beside[role]) > 2 }) {
		return nil
	}
	chain := []string{slices.MinFunc(ends, func(a, b string) int { return cmp.Compare(routers[a], routers[b]) })}
	for i := 0; i < len(chain); i++ {
		tiers = append(tiers, boxes[chain[i]])
		for _, next := range beside[chain[i]] {
			if !slices.Contains(chain, next) {
				chain = append(chain, next)
			}
		}
	}
	if len(chain) < len(roles) {
		return nil
	}
	return tiers
}
