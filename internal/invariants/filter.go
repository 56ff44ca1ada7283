package invariants

import rm "github.com/lightyear-bgp/lightyear/internal/routemap"

// Filter is a use of the library that tests each route on some sessions by itself, such as no-bogons.
type Filter struct {
	Template string
	// Export tells "to" from "from".
	Export bool
	// Edges holds the edges whose import or export is checked, and Wanted holds of the routes that may come out of that.
	Edges  *Location
	Wanted *rm.Predicate
}

// filterUse is a Filter whose names are not yet bound.
type filterUse struct {
	template      string
	export        bool
	edges, routes *node
}

// filterOf returns nil unless the use has a direction.
func filterOf(u *use) *filterUse {
	if u.frame == nil {
		return nil
	}
	from, to := u.values["from"], u.values["at"]
	if u.direction == "to" {
		from, to = u.values["at"], u.values["to"]
	}
	return &filterUse{u.name, u.direction == "to", mapAt(u.item.Pos).With("from", from).With("to", to), u.values["routes"]}
}

// filter returns a function that binds a use when it is asked to, since only "fix" needs that.
func (r *reader) filter(u *filterUse) func() *Filter {
	return func() *Filter {
		if u == nil {
			return nil
		}
		edges, errEdges := r.selectors.location(u.edges)
		text, _ := scalar(u.routes, "routes") // a template's is text
		wanted, errRoutes := r.scope.Parse(text)
		if errEdges != nil || errRoutes != nil || len(wanted.Ghosts) > 0 {
			return nil
		}
		return &Filter{u.template, u.export, edges, wanted.Predicate}
	}
}

// Filter returns the property as a filter, or nil if it is none. It is for one goroutine at a time.
func (p *Property) Filter() *Filter {
	if p.filter == nil {
		return nil
	}
	return p.filter()
}
