// Command manpages writes a manual page for each command of lightyear into a folder, from its help.
package main

import (
	"log"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
	"github.com/spf13/pflag"

	"github.com/lightyear-bgp/lightyear/internal/cli"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: manpages DIR")
	}
	if err := write(os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func write(dir string) error {
	root := cli.Commands()
	root.InitDefaultVersionFlag()
	root.InitDefaultCompletionCmd()
	root.Long += "\n\nThe manual is in share/doc/lightyear, and the examples and schemas are in share/lightyear, " +
		"under /usr or wherever lightyear was unpacked."
	toMarkdown(root)
	return doc.GenManTree(root, &doc.GenManHeader{Section: "1", Source: "lightyear", Manual: "lightyear manual"}, dir)
}

var escaper = strings.NewReplacer(`\`, `\\`, "*", `\*`, "_", `\_`, "<", `\<`, ">", `\>`, "[", `\[`, "]", `\]`, "`", "\\`")

// toMarkdown rewrites the help of a command and those below it, which is plain text, as the Markdown that cobra takes it for.
func toMarkdown(cmd *cobra.Command) {
	cmd.DisableAutoGenTag = true
	lines := strings.Split(cmd.Long, "\n")
	for i, line := range lines {
		if lines[i] = escaper.Replace(line); strings.TrimLeft(line, " \t") != line {
			lines[i] = "    " + strings.TrimPrefix(line, "\t")
		}
	}
	cmd.Long = strings.Join(lines, "\n")
	// Where help has a name for a flag's value, cobra's pages have its default.
	cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
		value, usage := pflag.UnquoteUsage(flag)
		if !slices.Contains([]string{"", "0", "[]", "false"}, flag.DefValue) {
			usage += " (default " + flag.DefValue + ")"
		}
		if flag.Usage = escaper.Replace(usage); value != "" {
			flag.DefValue = escaper.Replace(value)
		}
	})
	for _, sub := range cmd.Commands() {
		toMarkdown(sub)
	}
}
