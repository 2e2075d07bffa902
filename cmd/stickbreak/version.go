package main

import (
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/stickbreak/stickbreak/engine"
	"github.com/stickbreak/stickbreak/kernels"
)

// version is the tag or the commit that the go command recorded in this binary.
func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

// introduce adds --version, and tells shells the values of the flags that take a name.
func introduce(root *cobra.Command) {
	root.Version = fmt.Sprintf("%s %s %s/%s", version(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
	root.SetVersionTemplate("stickbreak {{.Version}}\n")
	root.Flags().Bool("version", false, "print the version") // cobra's own would take -v too
	for flag, values := range map[string][]string{
		"algorithm": engine.Algorithms(),
		"simd":      append([]string{"auto"}, kernels.InstructionSets()...),
	} {
		for _, cmd := range root.Commands() {
			// The only error is that this command has no such flag.
			_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp))
		}
	}
}
