package config

import (
	"io/fs"
	"os"
	"path/filepath"
)

// PassesOver reports whether a file below a folder is left unread for its name, or for that of a folder on the way to it.
// A configuration may still include such a file.
func PassesOver(folder, path string) bool {
	for ; filepath.Clean(path) != filepath.Clean(folder) && filepath.Dir(path) != path; path = filepath.Dir(path) {
		if info, err := os.Lstat(path); err == nil && isClutter(fs.FileInfoToDirEntry(info)) {
			return true
		}
	}
	return false
}
