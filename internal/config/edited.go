package config

import (
	"github.com/lightyear-bgp/lightyear/internal/config/patch"
	"github.com/lightyear-bgp/lightyear/internal/network/amend"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// NewWriter returns what writes patches in the dialects.
func NewWriter() amend.Writer { return &patch.Writer{} }

// Edited holds, by path, the bytes to read in place of a router's file. A patch is proved in this way, so that
// no copy of a configuration, with its passwords, is written to disk.
type Edited map[string]string

func (e Edited) read(path string) (*source.File, error) {
	if data, ok := e[path]; ok {
		return source.Decode(path, data)
	}
	return source.Read(path)
}
