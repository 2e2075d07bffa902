package main

import (
	"github.com/spf13/cobra"

	"github.com/stickbreak/stickbreak/io/export"
	"github.com/stickbreak/stickbreak/io/modelfile"
)

func init() { commands = append(commands, newExportCommand) }

func newExportCommand() *cobra.Command {
	var format, output string
	cmd := &cobra.Command{
		Use:   "export MODEL --format NAME -o PATH",
		Short: "Write a model for another program",
		Args:  cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			if format != "npy" || output == "" {
				return usagef("give --format npy and -o DIR")
			}
			m, err := modelfile.Load(args[0])
			if err != nil {
				return err
			}
			return export.NPY(output, m)
		},
	}
	cmd.Flags().StringVar(&format, "format", "", "npy")
	cmd.Flags().StringVarP(&output, "output", "o", "", "the folder to write")
	return cmd
}
