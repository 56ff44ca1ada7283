package invariants

import "github.com/lightyear-bgp/lightyear/internal/source/digest"

// Hash names the file by its text.
func (f *File) Hash() digest.Hash {
	return digest.New("properties").Text(f.pos.File.Text).Int(f.pos.File.Guessed).Hash()
}
