package main

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/spf13/cobra"

	"fluxtrace/internal/formats"
)

func newInspectCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "inspect FILE",
		Short: "Show what a data file holds, and the load stage for it",
		Long: "Show the arrays in a data file, with their shapes, units and ranges, and then a load stage for each way\n" +
			"to read it. The output is itself a recipe.",
		Example: "  fluxtrace inspect scan.hdf5\n  fluxtrace inspect scan.hdf5 > look.yaml && fluxtrace run look.yaml",
		Args:    cobra.ExactArgs(1),
	}
	all := cmd.Flags().Bool("all", false, "show every array and every reading, however many")
	load := addLoadFlags(cmd.Flags())
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ctx, out, path := cmd.Context(), cmd.OutOrStdout(), args[0]
		request, err := load.request()
		if err != nil {
			return usageError(err)
		}
		request.Propose = true
		file, err := formats.Open(ctx, path, request)
		if database, ok := errors.AsType[*formats.RunError](err); ok && request.Run == 0 && len(database.Runs) > 0 {
			request.Run = printRuns(out, database, *all)
			file, err = formats.Open(ctx, path, request)
		}
		if err != nil {
			return inFlagWords(err)
		}
		defer file.Close()
		mostArrays, mostReadings := 60, 8
		if *all {
			mostArrays, mostReadings = len(file.Arrays), 1<<20
		}
		printComment(out, "", path+": "+file.Format)
		printComment(out, "", "")
		entries := file.Entries(ctx, mostArrays)
		if printEntries(out, entries); len(entries) < len(file.Arrays) {
			printComment(out, "", fmt.Sprintf("and %d smaller arrays; --all shows them", len(file.Arrays)-len(entries)))
		}
		offers, readings, err := file.Offers(ctx, request, mostReadings)
		if err != nil {
			return inFlagWords(fmt.Errorf("%s: %w", path, err))
		}
		fmt.Fprintln(out)
		if readings > 1 {
			printComment(out, "", fmt.Sprintf("The file can be read in %d ways. Keep the stage that you mean.", readings))
		}
		if readings > mostReadings {
			printComment(out, "", fmt.Sprintf("These are the first %d; --all shows the rest.", mostReadings))
		}
		_, err = fmt.Fprintln(out, "version: 1\nstages:")
		for i, offer := range offers {
			name := "spectrum"
			if readings > 1 {
				name += fmt.Sprint(i + 1)
			}
			printOffer(out, name, path, offer)
		}
		return err
	}
	return cmd
}

// printRuns lists a database's runs, and returns the latest.
func printRuns(w io.Writer, database *formats.RunError, all bool) int {
	most := 40
	if all {
		most = len(database.Runs)
	}
	for _, line := range database.Lines(most) {
		printComment(w, "", line)
	}
	latest := database.Runs[len(database.Runs)-1].ID
	printComment(w, "", "")
	printComment(w, "", fmt.Sprintf("What follows is run %d; --run shows another.", latest))
	return latest
}

// oneLine keeps a file's own text from ending a comment or steering the terminal.
func oneLine(text string) string {
	return strings.Map(func(c rune) rune {
		if !unicode.IsGraphic(c) {
			return ' '
		}
		return c
	}, text)
}

func printComment(w io.Writer, indent, text string) {
	fmt.Fprintln(w, strings.TrimRight(indent+"# "+oneLine(text), " "))
}

func printEntries(w io.Writer, entries []formats.Entry) {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	heading := formats.Entry{Name: "array", Shape: "shape", Type: "type", Unit: "unit", Range: "range"}
	if slices.ContainsFunc(entries, func(e formats.Entry) bool { return e.Label != "" }) {
		heading.Label = "label"
	}
	for _, e := range slices.Insert(entries, 0, heading) {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\n", oneLine(e.Name), e.Shape, oneLine(e.Type), oneLine(e.Unit), oneLine(e.Range), oneLine(e.Label))
	}
	table.Flush()
	for line := range strings.Lines(text.String()) {
		printComment(w, "", line)
	}
}

func printOffer(w io.Writer, name, path string, offer formats.Offer) {
	const indent, mostValues = "    ", 20
	fmt.Fprintf(w, "  %s:\n%suse: load\n%spath: %s\n", name, indent, indent, asciiOnly(formats.QuoteYAML(filepath.ToSlash(path))))
	for _, setting := range offer.Reading.Settings() {
		fmt.Fprintln(w, indent+asciiOnly(setting))
	}
	for _, axis := range slices.Sorted(maps.Keys(offer.Selections)) {
		values := offer.Selections[axis]
		if len(values) > mostValues {
			values = slices.Concat(values[:mostValues-1], []string{"..."}, values[len(values)-1:])
		}
		printComment(w, indent, fmt.Sprintf("Choose %s from %s", axis, strings.Join(values, ", ")))
	}
	printComment(w, indent, offer.Summary)
	for _, note := range offer.Notes {
		printComment(w, indent, note)
	}
	for _, warning := range offer.Warnings() {
		printComment(w, indent, "warning: "+warning)
	}
}
