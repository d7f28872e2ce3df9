package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"fluxtrace/internal/build"
)

func newVersionCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "version", Short: "Show the version, the build and the kernels in use", Args: cobra.NoArgs}
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		b := build.Current()
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), b)
		}
		_, err := fmt.Fprintf(cmd.OutOrStdout(), "fluxtrace %s (build %s, %s kernels, %s, %s)\n", b.Version, b.ID, b.Kernels, b.Go, b.Platform)
		return err
	}
	return cmd
}
