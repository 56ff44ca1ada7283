package cli

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// This file keeps --output from replacing a file that the run reads.

// existingOutput returns the file that --output would replace, or nil if there is none.
func existingOutput(cmd *cobra.Command) os.FileInfo {
	flag := cmd.Flag("output")
	if flag == nil || flag.Value.String() == "-" {
		return nil
	}
	if info, err := os.Stat(flag.Value.String()); err == nil && info.Mode().IsRegular() {
		return info
	}
	return nil
}

// spare returns an error if --output is one of some files, by whatever path or link.
func spare(cmd *cobra.Command, inputs []string) error {
	output := existingOutput(cmd)
	if output == nil {
		return nil
	}
	for _, path := range inputs {
		if info, err := os.Stat(path); err == nil && os.SameFile(info, output) {
			return fmt.Errorf("--output would overwrite %s, which is an input of this run; write to another file", path)
		}
	}
	return nil
}

// namedInputs returns the files that the command line names.
func namedInputs(cmd *cobra.Command, args []string) []string {
	inputs := append([]string{}, args...)
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if kind, _ := pflag.UnquoteUsage(flag); flag.Name == "output" || kind != "FILE" && kind != "REPORT" && kind != "DIR" {
			return
		}
		if list, ok := flag.Value.(pflag.SliceValue); ok {
			inputs = append(inputs, list.GetSlice()...)
		} else {
			inputs = append(inputs, flag.Value.String())
		}
	})
	return inputs
}

// configurationsOf returns the files that a network was read from, with those that they include.
func configurationsOf(net *network.Network) []string {
	var paths []string
	var add func(*source.File)
	add = func(f *source.File) {
		paths = append(paths, f.Path)
		for _, included := range f.Included {
			add(included)
		}
	}
	for _, d := range net.Devices {
		add(d.File)
	}
	return paths
}
