package main

import (
	"github.com/spf13/cobra"

	"fluxtrace/schemas"
)

func newSchemaCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "schema [KIND]",
		Short: "Print the JSON Schema of recipes, or of one kind of stage's result",
		Long: "Print the JSON Schema of recipes, or of the <stage>.json that one kind of stage writes.\n\n" +
			"Editors complete and check a recipe that starts with\n\n  " + schemaLine,
		Example:           "  fluxtrace schema > " + schemaFile + "\n  fluxtrace schema fit-circuit",
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: completeOne(schemas.Names),
		RunE: func(cmd *cobra.Command, args []string) error {
			text, err := schemas.Read(append(args, "recipe")[0])
			if err != nil {
				return usageError(err)
			}
			_, err = cmd.OutOrStdout().Write(text)
			return err
		},
	}
}

const (
	schemaFile = "recipe.schema.json"
	schemaLine = "# yaml-language-server: $schema=./" + schemaFile
)

// completeOne offers choices for a command's only argument.
func completeOne(choices func() []string) cobra.CompletionFunc {
	return func(_ *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
		if len(args) > 0 {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		return choices(), cobra.ShellCompDirectiveNoFileComp
	}
}
