package network

import (
	"slices"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// Hash names the network by its routers' files and by all that checks see of it, wherever its folder is.
func (n *Network) Hash() digest.Hash {
	w := digest.New("network")
	for _, d := range n.Devices {
		w.Text(d.Name).Text(d.Dialect).Add(digest.Of([]byte(d.File.Text)))
		for queue := slices.Clone(d.File.Included); len(queue) > 0; queue = append(queue[1:], queue[0].Included...) {
			w.Add(digest.Of([]byte(queue[0].Text)))
		}
	}
	origins := func(all []*Origin) {
		w.Int(len(all))
		for _, o := range all {
			w.Add(rm.Summarize(o.Seeds).Hash).Add(o.Policy.Summary().Hash).Bool(o.Foreign != nil)
		}
	}
	for _, r := range n.Routers {
		w.Text(r.Name).Uint(uint64(r.AS)).Add(rm.Summarize(r.Holds).Hash)
		origins(r.Origins)
	}
	for _, e := range n.Edges {
		w.Text(e.From()).Text(e.To())
		if s := e.Sender; s != nil {
			w.Text(s.Name()).Text(s.Group).Text(s.Description).Uint(uint64(s.AS)).Add(s.Export.Summary().Hash)
			origins(s.Defaults)
		}
		if e.Receiver != nil {
			w.Add(e.Receiver.Import.Summary().Hash)
		}
	}
	return w.Hash()
}
