package run

import (
	"context"

	"github.com/lightyear-bgp/lightyear/internal/checks"
	"github.com/lightyear-bgp/lightyear/internal/checks/solve"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/search"
)

// findVacuous marks the proved properties that say less than they seem to. Of several shards, one looks at each property.
func (r *runner) findVacuous(ctx context.Context, results []*Result) {
	r.pool.Each(len(results), func(i int, worker *solve.Worker) {
		result := results[i]
		if result.Status != verdict.Proved || !r.Shard.has(i) {
			return
		}
		limited, cancel := worker.Limited(ctx)
		defer cancel()
		result.Vacuity = search.Vacuity(limited, worker, checks.NewModel(limited, worker, r.facts, result.Property))
	})
}
