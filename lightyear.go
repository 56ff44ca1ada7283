// Package lightyear proves properties of BGP configurations, for every announcement and every failure.
//
// [LoadProperties] reads a property file, [LoadNetwork] reads the routers' configurations, and [Verify]
// gives the verdicts that "lightyear verify --no-cache" does. An error is bad input, and names the file, the
// line and the cause. A property that does not hold is no error, but a [Result].
//
// A loaded Network or Properties does not change, and may be used by several goroutines at once.
// A build with cgo needs Z3's library and its headers. With CGO_ENABLED=0 it needs only Go, and gives the same verdicts.
package lightyear

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/report"
	"github.com/lightyear-bgp/lightyear/internal/run"
	"github.com/lightyear-bgp/lightyear/internal/run/input"
)

// Properties is a property file.
type Properties struct{ file *invariants.File }

// LoadProperties reads a property file. What depends on the network, such as its selectors, is checked by [Verify].
func LoadProperties(ctx context.Context, path string) (*Properties, error) {
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	file, err := invariants.Open(path)
	if err != nil {
		return nil, err
	}
	return &Properties{file}, nil
}

// Network is the routers of one folder, and the sessions among them.
type Network struct {
	net    *network.Network
	readAs *invariants.File
}

// LoadNetwork reads the configurations in a folder and below it, with the "dialect", "release" and "sessions" of a
// property file. If dir is "", it reads the folder that the file names. If props is nil, each dialect is detected.
func LoadNetwork(ctx context.Context, dir string, props *Properties) (*Network, error) {
	file := cmp.Or(cmp.Or(props, &Properties{}).file, &invariants.File{})
	net, err := input.Network(ctx, dir, file, nil)
	if err != nil {
		return nil, err
	}
	return &Network{net, file}, nil
}

// fits reports whether the network was read as a property file says.
func (n *Network) fits(file *invariants.File) bool {
	sameDialect := func(a, b invariants.Dialect) bool { return a.Glob == b.Glob && a.Dialect == b.Dialect }
	sameSession := func(a, b network.Pairing) bool { return a.Ends == b.Ends }
	return slices.EqualFunc(n.readAs.Dialects, file.Dialects, sameDialect) && slices.EqualFunc(n.readAs.Sessions, file.Sessions, sameSession) &&
		n.readAs.SameReleases(file)
}

// Options tunes [Verify]. The zero Options is the command's defaults.
type Options struct {
	// Properties names those to prove. If it is empty, all are.
	Properties []string
	// Jobs is the number of workers, up to 1,024. Zero is one for each processor.
	Jobs int
	// Timeout is for each check, which is unknown if it takes longer. Zero is one minute, and less is no limit.
	Timeout time.Duration
}

// Verify proves properties of a network, which must have been loaded with the same "dialect" and "sessions"
// as props has. If ctx ends first, it returns the cause and no report.
func Verify(ctx context.Context, net *Network, props *Properties, options Options) (*Report, error) {
	switch {
	case net == nil || net.net == nil || props == nil || props.file == nil:
		return nil, errors.New("the network and the properties must come from LoadNetwork and LoadProperties")
	case !net.fits(props.file):
		return nil, errors.New(`the network was loaded with another "dialect" or other "sessions" than the property file has; give LoadNetwork these properties`)
	case options.Jobs < 0 || options.Jobs > run.MaxJobs:
		return nil, fmt.Errorf("the number of jobs is from 0 to %d", run.MaxJobs)
	}
	properties, err := input.Properties(props.file, net.net, options.Properties)
	if err != nil {
		return nil, err
	}
	timeout := max(0, cmp.Or(options.Timeout, run.DefaultTimeout))
	results := run.Verify(ctx, net.net, properties, run.Options{Jobs: options.Jobs, Timeout: timeout, Scrutiny: true, Uncovered: len(options.Properties) == 0})
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	return newReport(report.NewVerdicts(results, report.Run{Selected: len(options.Properties) > 0, Today: report.DayOf(time.Now())})), nil
}
