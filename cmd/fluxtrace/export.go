package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"fluxtrace/internal/atomicfile"
	"fluxtrace/internal/chip"
	"fluxtrace/internal/control"
	"fluxtrace/internal/wording"
	"fluxtrace/pipeline"
)

func newExportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export RESULTS --to PROGRAM -o FILE",
		Short: "Write a chip's values for Qibocal, QUAM or LabOne Q",
		Long: "export writes the values in a chip's results folder in the fields, units and signs of a control " +
			"program.\n" +
			"With --into it writes a copy of that program's file, in which only those values differ.\n" +
			"It leaves out what is undetermined or not trusted, and says so.",
		Example: "  fluxtrace export results/chip --to qibocal --into calibration.json -o calibration.new.json",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("name one results folder, such as results/chip")
			}
			return nil
		},
	}
	var request control.Request
	flags := cmd.Flags()
	flags.StringVar(&request.Program, "to", "", "the control program: `"+strings.Join(control.Programs(), "|")+"`")
	flags.StringVar(&request.Park, "park", chip.Sweet, "the `entry` of the chip's park at which the qubits are to rest")
	names := flags.StringArray("name", nil, "the program's name for a qubit (`ours=theirs`); may be repeated")
	into := flags.String("into", "", "the lab's own `file`, which is only read")
	output := flags.StringP("output", "o", "", "the `file` to write")
	force := flags.Bool("force", false, "replace that file if it holds something else")
	asJSON := flags.Bool("json", false, "print the changes as JSON")
	cmd.MarkFlagRequired("to")
	cmd.MarkFlagRequired("output")
	cmd.RegisterFlagCompletionFunc("to", cobra.FixedCompletions(control.Programs(), cobra.ShellCompDirectiveNoFileComp))
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if request.Names, err = parseNames(*names); err == nil {
			request.Chip, err = readChip(args[0])
		}
		if err == nil && *into != "" {
			request.Into, err = readLabFile(*into, *output)
		}
		if err != nil {
			return usageError(err)
		}
		export, err := control.Write(request)
		if err != nil {
			return usageError(err)
		}
		if len(export.Changes) == 0 {
			return fmt.Errorf("%s\nnothing was written, since no value is left", strings.Join(export.Notes, "\n"))
		}
		if info, err := os.Stat(*output); err == nil && !*force && !fileHolds(*output, info.Size(), export.Text) {
			return usageError(fmt.Errorf("nothing was written, since it would replace your %s; use another name, or "+
				"--force", *output))
		}
		if err := atomicfile.Write(*output, []byte(export.Text)); err != nil {
			return err
		}
		return printExport(cmd.OutOrStdout(), export, *output, *asJSON)
	}
	return cmd
}

func parseNames(pairs []string) (map[string]string, error) {
	names := map[string]string{}
	for _, pair := range pairs {
		ours, theirs, _ := strings.Cut(pair, "=")
		if theirs == "" {
			return nil, fmt.Errorf("--name takes ours=theirs, not %q", pair)
		}
		names[ours] = theirs
	}
	return names, nil
}

func readLabFile(into, output string) ([]byte, error) {
	if sameFile(into, output) {
		return nil, fmt.Errorf("export never writes over the lab's own file; give -o another name than %s", into)
	}
	return os.ReadFile(into)
}

// readChip takes a results folder, or the chip's own file in one. It refuses a result that a later run has outdated.
func readChip(results string) (*chip.Result, error) {
	info, err := os.Stat(results)
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", results, errors.Unwrap(err))
	}
	folder, only := results, ""
	if !info.IsDir() {
		folder, only = filepath.Dir(results), filepath.Base(results)
	}
	current, stale, err := pipeline.ResultFiles(os.DirFS(folder))
	if err != nil {
		return nil, err
	}
	chipsAmong := func(names []string) (found []string, result *chip.Result) {
		for _, name := range names {
			text, _ := os.ReadFile(filepath.Join(folder, name)) // one that cannot be read is no chip
			if r, err := chip.Read(text); err == nil && (only == "" || name == only) {
				found, result = append(found, filepath.Join(folder, name)), r
			}
		}
		return found, result
	}
	found, result := chipsAmong(current)
	outdated, _ := chipsAmong(stale)
	switch {
	case len(found) == 1:
		return result, nil
	case len(found) > 1:
		return nil, fmt.Errorf("%s holds several chips; name one of %s", results, wording.List(found))
	case outdated != nil:
		return nil, fmt.Errorf("%s is from an earlier run, and no longer matches the recipe; run that again",
			outdated[0])
	}
	return nil, fmt.Errorf("%s holds no chip; `fluxtrace init --scans TABLE` writes a recipe that gives one, even "+
		"for one qubit", results)
}

func printExport(w io.Writer, export *control.Export, file string, asJSON bool) error {
	if asJSON {
		return printJSON(w, struct {
			File    string           `json:"file"`
			Changes []control.Change `json:"changes"`
			Notes   []string         `json:"notes"`
		}{file, export.Changes, export.Notes})
	}
	// Ten digits show a frequency to the hertz.
	short := func(text string) string {
		if number, err := strconv.ParseFloat(text, 64); err == nil && len(text) > 12 {
			return strconv.FormatFloat(number, 'g', 10, 64)
		}
		return cmp.Or(text, "(none)")
	}
	rows := [][]string{{"qubit", "field", "old", "new"}}
	for _, c := range export.Changes {
		rows = append(rows, []string{c.Qubit, c.Field, short(c.Old), short(c.New)})
	}
	var text bytes.Buffer
	printTable(&text, rows)
	fmt.Fprintln(&text)
	for _, note := range export.Notes {
		printWrapped(&text, "  note:", note)
	}
	fmt.Fprintf(&text, "%s is written: %s\n", file, plural(len(export.Changes), "value"))
	_, err := io.WriteString(w, printable(text.String()))
	return err
}
