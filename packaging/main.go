// Command packaging makes a Debian package of a folder that stands for /usr.
// It is a module of its own, so that programs which import lightyear do not depend on nfpm.
package main

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"debug/elf"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"github.com/goreleaser/nfpm/v2"
	"github.com/goreleaser/nfpm/v2/deb"
	"github.com/goreleaser/nfpm/v2/files"
)

const description = `prove properties of BGP configurations
lightyear reads a folder of router configurations and proves that properties
hold for every announcement and every failure, or shows the route and the
line that break them.`

// placeholderMaintainer stands in where $DEB_MAINTAINER is not set. Debian demands an address, and this one reaches nobody (RFC 2606).
const placeholderMaintainer = "The lightyear project <maintainer@lightyear.invalid>"

func main() {
	log.SetFlags(0)
	if len(os.Args) != 4 {
		log.Fatal("usage: packaging VERSION TREE OUTPUT_DIR")
	}
	if err := write(os.Args[1], os.Args[2], os.Args[3]); err != nil {
		log.Fatal("packaging: ", err)
	}
}

func write(version, tree, dir string) error {
	depends, err := dependencies(filepath.Join(tree, "bin", "lightyear"))
	if err != nil {
		return err
	}
	maintainer := cmp.Or(os.Getenv("DEB_MAINTAINER"), placeholderMaintainer)
	if err := writeChangelog(tree, version, maintainer); err != nil {
		return err
	}
	info := nfpm.WithDefaults(&nfpm.Info{
		Name: "lightyear", Version: version, Arch: runtime.GOARCH, Section: "net", Priority: "optional",
		Maintainer: maintainer, Description: description,
		Overridables: nfpm.Overridables{
			Depends:  depends,
			Contents: files.Contents{{Source: tree, Destination: "/usr", Type: files.TypeTree}},
		},
	})
	out, err := os.Create(filepath.Join(dir, deb.Default.ConventionalFileName(info)))
	if err != nil {
		return err
	}
	if err := errors.Join(deb.Default.Package(info, out), out.Close()); err != nil {
		return errors.Join(err, os.Remove(out.Name()))
	}
	return nil
}

// writeChangelog adds the file that Debian demands of every package. The history itself is in the commits.
func writeChangelog(tree, version, maintainer string) error {
	var packed bytes.Buffer
	w, err := gzip.NewWriterLevel(&packed, gzip.BestCompression)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(w, "lightyear (%s) unstable; urgency=medium\n\n  * Built from the repository, whose log lists the changes.\n\n -- %s  %s\n",
		version, maintainer, time.Now().UTC().Format(time.RFC1123Z))
	if err := errors.Join(err, w.Close()); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(tree, "share", "doc", "lightyear", "changelog.gz"), packed.Bytes(), 0o644)
}

// dependencies returns the packages that a program needs, with the oldest C library that has all its symbols.
func dependencies(program string) ([]string, error) {
	f, err := elf.Open(program)
	if err != nil {
		return nil, err
	}
	libraries, errLibraries := f.ImportedLibraries()
	symbols, errSymbols := f.ImportedSymbols()
	if err := errors.Join(errLibraries, errSymbols, f.Close()); err != nil {
		return nil, err
	}
	if !slices.Contains(libraries, "libz3.so.4") {
		return nil, fmt.Errorf("%s needs %v, and not libz3.so.4, which is Debian's Z3", program, libraries)
	}
	newest := 0
	for _, symbol := range symbols {
		var minor int
		if _, err := fmt.Sscanf(symbol.Version, "GLIBC_2.%d", &minor); err == nil {
			newest = max(newest, minor)
		}
	}
	return []string{fmt.Sprintf("libc6 (>= 2.%d)", newest), "libz3-4 (>= 4.8.12)"}, nil
}
