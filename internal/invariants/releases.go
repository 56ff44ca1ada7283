package invariants

import (
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Release states the release that runs the files that a glob matches or, without one, all.
type Release struct {
	Glob, Release string
	Pos           source.Pos
}

// readReleases reads "release": one release, a map from globs to releases, or a list of those.
func readReleases(n *node) ([]Release, error) {
	var all []Release
	for _, item := range n.List() {
		if item.IsScalar() {
			all = append(all, Release{Release: item.Text, Pos: item.Pos})
			continue
		}
		if !item.IsMap() {
			return nil, item.Errorf(`release must be one such as frr-10.3, or a map from globs to releases, such as {"edge-*": frr-8.4}`)
		}
		for glob, release := range item.Entries {
			if _, err := scalar(release, "a release"); err != nil {
				return nil, err
			}
			all = append(all, Release{glob.Text, release.Text, release.Pos})
		}
	}
	return all, nil
}

// ReleasesNode returns the value of "release" that says the same as some rules.
func ReleasesNode(releases []Release) *node {
	list := listOf()
	for _, r := range releases {
		item := scalarOf(r.Release)
		if r.Glob != "" {
			item = mapOf().With(r.Glob, item)
		}
		list.Items = append(list.Items, item)
	}
	if len(list.Items) == 1 {
		return list.Items[0]
	}
	return list
}

// SameReleases reports whether two files state the same releases.
func (f *File) SameReleases(other *File) bool {
	return slices.EqualFunc(f.Releases, other.Releases, func(a, b Release) bool { return a.Glob == b.Glob && a.Release == b.Release })
}
