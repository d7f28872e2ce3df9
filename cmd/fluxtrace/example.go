package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"regexp"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"fluxtrace/internal/atomicfile"
	"fluxtrace/recipes"
	"fluxtrace/schemas"
)

func newExampleCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "example [NAME]",
		Short: "List the worked examples, or write one here with its data",
		Long: "List the worked examples, or write one into the working directory: its recipe, data and lock file,\n" +
			"and " + schemaFile + ", with which editors complete recipes.",
		Example:           "  fluxtrace example ultrastrong\n  fluxtrace run ultrastrong.yaml",
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: completeOne(recipes.Names),
	}
	force := cmd.Flags().Bool("force", false, "replace files of the same names")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			return listExamples(cmd.OutOrStdout())
		}
		return writeExample(cmd.OutOrStdout(), strings.TrimSuffix(args[0], ".yaml"), *force)
	}
	return cmd
}

func listExamples(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, name := range recipes.Names() {
		example, err := recipes.Read(name)
		if err != nil {
			return err
		}
		fmt.Fprintf(table, "%s\t%s\n", name, example.About)
	}
	return table.Flush()
}

var anySchemaLine = regexp.MustCompile(`^# yaml-language-server:.*`)

func writeExample(w io.Writer, name string, force bool) error {
	example, err := recipes.Read(name)
	if err != nil {
		return usageError(err)
	}
	schema, err := schemas.Read("recipe")
	if err != nil {
		return err
	}
	recipe := recipes.File{Name: name + ".yaml", Data: []byte(anySchemaLine.ReplaceAllLiteralString(example.Recipe, schemaLine))}
	files := append(append([]recipes.File{recipe}, example.Files...), recipes.File{Name: schemaFile, Data: schema})

	// All are looked at first, so that a refusal leaves nothing behind.
	var inTheWay []string
	kept := map[string]string{}
	for _, file := range files {
		switch present, same := compareWithDisk(file); {
		case same:
			kept[file.Name] = "which is the same"
		case !present || force:
		case file.Name == schemaFile:
			kept[file.Name] = "which differs from this version's; `fluxtrace schema` prints that"
		default:
			inTheWay = append(inTheWay, file.Name)
		}
	}
	if inTheWay != nil {
		return usageError(fmt.Errorf("nothing was written, since the example would replace your %s; use another folder, or --force",
			strings.Join(inTheWay, " and ")))
	}
	for _, file := range files {
		if reason, ok := kept[file.Name]; ok {
			fmt.Fprintf(w, "kept %s, %s\n", file.Name, reason)
			continue
		}
		if err := atomicfile.Write(file.Name, file.Data); err != nil {
			return fmt.Errorf("cannot write %s: %w", file.Name, err)
		}
		fmt.Fprintln(w, "wrote", file.Name)
	}
	_, err = fmt.Fprintln(w, "next: fluxtrace run", recipe.Name)
	return err
}

func compareWithDisk(file recipes.File) (present, same bool) {
	if _, err := os.Lstat(file.Name); errors.Is(err, fs.ErrNotExist) {
		return false, false
	}
	if info, err := os.Stat(file.Name); err != nil || !info.Mode().IsRegular() || info.Size() != int64(len(file.Data)) {
		return true, false
	}
	data, err := os.ReadFile(file.Name)
	return true, err == nil && bytes.Equal(data, file.Data)
}
