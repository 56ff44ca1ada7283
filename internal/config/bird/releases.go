package bird

import (
	"github.com/lightyear-bgp/lightyear/internal/config/release"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Read reads one device's configuration, with the files that it includes. A file names no release, so BIRD 2 and 3 are both allowed for.
func Read(file *source.File) (*network.Device, error) { return ReadRelease(file, release.Stated{}) }

// ownRoutesHaveSender holds if a route that BIRD made itself has a "from". It is :: before BIRD 3, and undefined in BIRD 3.
func (c *compiler) ownRoutesHaveSender(pos source.Pos) rm.Cond {
	if c.release.Known && c.release.Major <= 3 {
		return rm.Const(c.release.Major < 3)
	}
	return c.unknown(opaque{pos: pos, reason: `a route of the router's own has a "from" in BIRD 2, and none in BIRD 3; ` + release.HowToState})
}
