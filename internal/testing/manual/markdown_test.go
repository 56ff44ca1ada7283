package manual

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// page is a Markdown file of the manual.
type page struct {
	path, text string
	// prose is the text without its blocks.
	prose  string
	blocks []block
}

// block is fenced code. Its body starts at an offset of the page.
type block struct {
	info, body string
	offset     int
}

var fenced = regexp.MustCompile("(?ms)^```(.*?)\n(.*?)^```$")

func readPage(path string) page {
	p := page{path: path, text: read(path)}
	p.prose = fenced.ReplaceAllString(p.text, "")
	for _, m := range fenced.FindAllStringSubmatchIndex(p.text, -1) {
		p.blocks = append(p.blocks, block{p.text[m[2]:m[3]], p.text[m[4]:m[5]], m[4]})
	}
	return p
}

func manual() (pages []page) {
	for _, path := range slices.Concat(must(filepath.Glob("docs/*.md")), must(filepath.Glob("docs/*/*.md")), []string{"README.md"}) {
		pages = append(pages, readPage(path))
	}
	return pages
}

var (
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	punctuation = regexp.MustCompile(`[^\pL\d _-]`)
	inlineCode  = regexp.MustCompile("`([^`]+)`")
)

// anchors returns the names that code hosts give the headings.
func (p page) anchors() (all []string) {
	for _, m := range heading.FindAllStringSubmatch(p.prose, -1) {
		all = append(all, strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(m[1]), ""), " ", "-"))
	}
	return all
}
