package config

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

// FRR's profile picks its defaults: with "datacenter", eBGP needs no policy. The configuration may name it with "frr defaults".
// If it does not, the daemons are started with the one that the file "daemons" gives them.

var (
	defaultsLine = source.Pattern(`(?m)^\s*frr defaults `)
	// profileLine finds frr_profile="datacenter", and -F or --profile among the options that bgpd gets.
	profileLine = source.Pattern(`^\s*(?:export\s+)?(?:frr_profile=["']?|(?:bgpd|frr_global)_options=[^#]*(?:-F\s*|--profile[= ]\s*))(\w+)`)
	bgpdOffLine = source.Pattern(`^\s*bgpd=["']?(no|0)\b`)
)

// daemonsFileOf returns the path of the nearest "daemons" beside a file or above it in the folder, or "".
// Labs often keep one for all their routers.
func daemonsFileOf(path string, within folder) string {
	for dir := filepath.Dir(path); isWithin(within.path, dir); dir = filepath.Dir(dir) {
		candidate := filepath.Join(dir, "daemons")
		if info, err := os.Stat(candidate); err == nil && info.Mode().IsRegular() {
			return candidate
		}
		if dir == filepath.Dir(dir) {
			break
		}
	}
	return ""
}

// addDaemonsFile gives an FRR router the profile that its daemons are started with.
func (b *bundle) addDaemonsFile(main *source.File, within folder) error {
	path := daemonsFileOf(main.Path, within)
	if path == "" {
		return nil
	}
	file, err := source.Read(path)
	if err != nil {
		return err
	}
	main.Included = append(main.Included, file)
	lines := linesOf(file)
	if at := slices.IndexFunc(lines, func(l source.Line) bool { return bgpdOffLine().MatchString(l.Text) }); at >= 0 && hasBGP(main.Text) {
		b.warnings = append(b.warnings, source.Notef(lines[at].Pos, "bgpd is not started; %s is read as if it were", filepath.Base(main.Path)))
	}
	if strings.Contains(main.Text, "frr defaults ") && defaultsLine().MatchString(main.Text) {
		return nil
	}
	for _, l := range lines {
		if m := profileLine().FindStringSubmatch(l.Text); m != nil {
			b.add(l.Pos, "end", "frr defaults "+m[1])
		}
	}
	return nil
}
