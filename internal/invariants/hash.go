package invariants

import "github.com/lightyear-bgp/lightyear/internal/source/digest"

// Hash names the file by its text, and by that of the files that its sets are read from.
func (f *File) Hash() digest.Hash {
	return digest.New("properties").Text(f.pos.File.Text).Int(f.pos.File.Guessed).Add(f.setFilesHash()).Hash()
}
