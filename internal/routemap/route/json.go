package route

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

// JSON is a route as commands read and write it.
type JSON struct {
	Prefix           string   `json:"prefix"`
	ASPath           []ASN    `json:"as_path"`
	ConfedPath       []ASN    `json:"confed_path,omitempty"`
	Communities      []string `json:"communities"`
	LargeCommunities []string `json:"large_communities"`
	ExtCommunities   []string `json:"ext_communities,omitempty"`
	ClusterList      []string `json:"cluster_list,omitempty"`
	MED              *uint32  `json:"med,omitempty"`
	LocalPref        *uint32  `json:"local_pref,omitempty"`
	Origin           string   `json:"origin"`
	NextHop          string   `json:"next_hop,omitempty"`
	Peer             string   `json:"peer,omitempty"`
	RPKI             string   `json:"rpki,omitempty"`
	Learned          string   `json:"learned,omitempty"`
	Protocol         string   `json:"protocol,omitempty"`
	Weight           *uint32  `json:"weight,omitempty"`
	Tag              *uint32  `json:"tag,omitempty"`
	OTC              *uint32  `json:"otc,omitempty"`

	// Ghosts is written beside a counterexample, and ignored when read.
	Ghosts map[string]string `json:"ghosts,omitempty"`
}

// JSON returns what a BGP message would carry, and of the rest only the extra attributes.
func (r *Route) JSON(extra Attrs) JSON {
	text := func(a Attr) string {
		if !extra.Has(a) {
			return ""
		}
		return r.Text(a)
	}
	number := func(a Attr, present bool) *uint32 {
		if !present {
			return nil
		}
		return new(r.Number(a))
	}
	j := JSON{
		Prefix: r.Text(Prefix), ASPath: []ASN{}, Origin: r.Text(Origin),
		Communities: r.communityTexts(Communities), LargeCommunities: r.communityTexts(LargeCommunities),
		ExtCommunities: r.communityTexts(ExtCommunities), ClusterList: r.communityTexts(ClusterList),
		MED: number(MED, r.Number(HasMED) != 0), LocalPref: number(LocalPref, r.Number(LocalPrefState) != LocalPrefAbsent),
		NextHop: text(NextHop), Peer: text(Peer), RPKI: text(RPKI), Learned: text(Learned), Protocol: text(Protocol),
		Weight: number(Weight, extra.Has(Weight)), Tag: number(Tag, extra.Has(Tag)), OTC: number(OTC, r.Number(OTC) != 0),
	}
	for _, h := range r.Path {
		if h.IsMember() {
			j.ConfedPath = append(j.ConfedPath, h.ASN())
		} else {
			j.ASPath = append(j.ASPath, h.ASN())
		}
	}
	return j
}

var jsonKeys = strings.Fields("prefix as_path confed_path communities large_communities ext_communities cluster_list " +
	"med local_pref origin next_hop peer rpki learned protocol weight tag otc")

// ParseJSON reads a route, and says which of the extra attributes it gave.
func ParseJSON(data []byte) (Route, Attrs, error) {
	var j JSON
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&j); err != nil {
		if key, ok := strings.CutPrefix(err.Error(), "json: unknown field "); ok {
			return Route{}, 0, fmt.Errorf("unknown key %s%s", key, source.Suggest(strings.Trim(key, `"`), jsonKeys))
		}
		if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
			return Route{}, 0, fmt.Errorf("%s cannot hold this %s", wrong.Field, wrong.Value)
		}
		return Route{}, 0, fmt.Errorf(`not a JSON object such as {"prefix": "203.0.113.0/24", "as_path": [64501]}: %w`, err)
	}
	if decoder.More() {
		return Route{}, 0, errors.New("text follows the route")
	}
	return j.Route()
}

// Route undoes Route.JSON.
func (j JSON) Route() (Route, Attrs, error) {
	prefix, err := ParsePrefix(j.Prefix)
	if err != nil {
		return Route{}, 0, fmt.Errorf("prefix: %w", err)
	}
	r := New(prefix)
	for _, n := range j.ConfedPath {
		r.Path = append(r.Path, n.Member())
	}
	r.Path = append(r.Path, PathOf(j.ASPath...)...)
	var given Attrs
	for i, texts := range [][]string{j.Communities, j.LargeCommunities, j.ExtCommunities, j.ClusterList} {
		a := Communities + Attr(i)
		values := make([]Community, len(texts))
		for k, text := range texts {
			if values[k], err = ParseCommunity(a, text); err != nil {
				return r, 0, fmt.Errorf("%s: %w", a, err)
			}
		}
		r.SetCommunities(a, values)
	}
	for a, text := range [...]string{NextHop: j.NextHop, Peer: j.Peer, Origin: j.Origin, Learned: j.Learned, RPKI: j.RPKI, Protocol: j.Protocol} {
		if text == "" {
			continue
		}
		if err := r.setText(Attr(a), text); err != nil {
			return r, 0, fmt.Errorf("%s: %w", Attr(a), err)
		}
		given |= AttrsOf(Attr(a))
	}
	for a, n := range [...]*uint32{MED: j.MED, LocalPref: j.LocalPref, Weight: j.Weight, Tag: j.Tag, OTC: j.OTC} {
		if n != nil {
			r.SetNumber(Attr(a), *n)
			given |= AttrsOf(Attr(a))
		}
	}
	if j.MED != nil {
		r.SetNumber(HasMED, 1)
	}
	if j.LocalPref != nil {
		r.SetNumber(LocalPrefState, LocalPrefPresent)
	}
	return r, given, nil
}

func (r *Route) setText(a Attr, text string) error {
	if a.IsAddress() {
		address, err := netip.ParseAddr(text)
		if err != nil {
			return fmt.Errorf("%q is not an address", text)
		}
		r.SetAddress(a, Host(address.WithZone("")))
		return nil
	}
	v, ok := a.ValueNamed(strings.ToLower(text))
	if !ok {
		return fmt.Errorf("unknown value %q%s", text, source.Suggest(text, a.Values()))
	}
	r.SetNumber(a, v)
	return nil
}

// ParsePrefix reads a prefix. Host bits are refused: they are more likely a slip than a wish.
func ParsePrefix(text string) (netip.Prefix, error) {
	p, err := netip.ParsePrefix(text)
	switch {
	case err != nil:
		return p, fmt.Errorf("%q is not a prefix such as 203.0.113.0/24", text)
	case p != p.Masked():
		return p, fmt.Errorf("%s has host bits set; did you mean %s?", text, p.Masked())
	}
	return p, nil
}
