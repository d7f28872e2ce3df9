package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/rs/zerolog"
	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// A terminal shares standard error between the log and one progress bar.
type terminal struct {
	log         zerolog.Logger
	interactive bool
	asJSON      bool // the log and the progress are for another program

	mu      sync.Mutex
	works   []*work     // in the order that they were first heard of
	timer   *time.Timer // redraws the bar
	bar     *progressbar.ProgressBar
	showing *work
}

func newTerminal(cmd *cobra.Command) *terminal {
	t := &terminal{}
	t.interactive = term.IsTerminal(int(os.Stderr.Fd())) && os.Getenv("TERM") != "dumb"
	console := zerolog.ConsoleWriter{
		Out: t, NoColor: !t.interactive || os.Getenv("NO_COLOR") != "",
		PartsOrder:    []string{zerolog.LevelFieldName, "item", "stage", zerolog.MessageFieldName},
		FieldsExclude: []string{"item", "stage"},
		FormatPartValueByName: func(value any, _ string) string {
			if value == nil {
				return ""
			}
			return fmt.Sprint(value, ":")
		},
		FormatPrepare: func(event map[string]any) error {
			if message, ok := event[zerolog.MessageFieldName].(string); ok {
				event[zerolog.MessageFieldName] = printable(message)
			}
			return nil
		},
	}
	t.log = zerolog.New(console).Level(zerolog.InfoLevel)
	if t.asJSON, _ = cmd.Flags().GetBool("log-json"); t.asJSON {
		t.log, t.interactive = t.log.Output(t), false
	}
	if verbose, _ := cmd.Flags().GetBool("verbose"); verbose {
		t.log = t.log.Level(zerolog.DebugLevel)
	} else if quiet, _ := cmd.Flags().GetBool("quiet"); quiet {
		t.log, t.interactive = t.log.Level(zerolog.WarnLevel), false
	}
	return t
}

// Write puts a line of the log where the bar was. The bar is soon drawn again.
func (t *terminal) Write(line []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.bar != nil {
		t.bar.Clear()
	}
	return os.Stderr.Write(line)
}

// printable keeps text from files and their names from steering the terminal.
func printable(text string) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsControl(c) && c != '\n' && c != '\t' {
			return unicode.ReplacementChar
		}
		return c
	}, text)
}

// printJSON writes value on one line.
func printJSON[V any](w io.Writer, value V) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// plural gives "1 item" or "3 items".
func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	if stem, ok := strings.CutSuffix(noun, "y"); ok {
		noun = stem + "ie"
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
