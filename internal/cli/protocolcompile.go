package cli

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/lightyear-bgp/lightyear/internal/analysis/algebra"
	"github.com/lightyear-bgp/lightyear/internal/protocol/gpv"
	"github.com/lightyear-bgp/lightyear/internal/protocol/render"
	"github.com/lightyear-bgp/lightyear/internal/report"
)

type protocolCompileFlags struct {
	algebra, spp, topology string
	destinations           []string
}

func (a *app) protocolCompile() *cobra.Command {
	var f protocolCompileFlags
	cmd := &cobra.Command{
		Use:   "compile --algebra FILE | --spp FILE",
		Short: "Write an algebra or a stable-paths instance as a program",
		Long: `Write a routing algebra or a stable-paths instance, as converge takes them, as a program in
Network Datalog: a path-vector protocol whose policy is four functions.

Exit codes: 0 written, 2 bad usage or input.`,
		Example: `  lightyear protocol compile --spp examples/converge/bad-gadget.yaml --output bad-gadget.ndlog
  lightyear protocol compile --algebra examples/converge/gao-rexford-a-hops.yaml --topology as-rel.txt.bz2 --destination 64500`,
		RunE: func(*cobra.Command, []string) error {
			text, err := f.compile()
			if err != nil {
				return err
			}
			return a.write(func(out report.Output) error { return render.Program(out, text) })
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&f.algebra, "algebra", "", "the routing algebra in `FILE`")
	flags.StringVar(&f.spp, "spp", "", "the stable-paths instance in `FILE`")
	flags.StringVar(&f.topology, "topology", "", "add the links in `FILE`: a topology in YAML, or AS relationships in CAIDA's format")
	flags.StringSliceVar(&f.destinations, "destination", nil,
		"route to `NODE`; may be repeated (default: the topology's own, or else every AS)")
	a.outputFlag(cmd)
	return cmd
}

func (f *protocolCompileFlags) compile() (string, error) {
	switch {
	case (f.algebra == "") == (f.spp == ""):
		return "", errors.New(`compile needs one of --algebra FILE and --spp FILE; see "lightyear protocol compile --help"`)
	case f.topology != "" && f.algebra == "":
		return "", errors.New("--topology needs --algebra")
	case f.destinations != nil && f.topology == "":
		return "", errors.New("--destination needs --topology")
	case f.spp != "":
		instance, err := algebra.OpenInstance(f.spp)
		if err != nil {
			return "", err
		}
		return gpv.Instance(instance)
	}
	opened, err := algebra.Open(f.algebra)
	if err != nil {
		return "", err
	}
	return gpv.Algebra(opened, f.topology, f.destinations)
}
