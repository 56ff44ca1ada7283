package cache

import (
	"debug/elf"
	"os"
	"runtime"
	"sync"

	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// buildID names the running program by its content.
var buildID = sync.OnceValues(func() (digest.Hash, error) {
	// On Linux this is the program that runs, even if its file has been replaced since.
	path, err := "/proc/self/exe", error(nil)
	if runtime.GOOS != "linux" {
		if path, err = os.Executable(); err != nil {
			return digest.Hash{}, err
		}
	}
	if id := linkerID(path); id != nil {
		return digest.Of(id), nil
	}
	program, err := os.ReadFile(path)
	return digest.Of(program), err
})

// linkerID returns the hashes that the Go tools put into a program, which saves reading all of it, or nil.
func linkerID(path string) []byte {
	const shortest = 16 + 4*20 // the note's header, and four hashes; a packager may have put a constant there
	f, err := elf.Open(path)
	if err != nil {
		return nil
	}
	defer func() { _ = f.Close() }() // it was only read
	if note := f.Section(".note.go.buildid"); note != nil {
		if id, err := note.Data(); err == nil && len(id) >= shortest {
			return id
		}
	}
	return nil
}
