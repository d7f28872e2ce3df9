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

const (
	// barAfter keeps quick stages from flashing a bar.
	barAfter = 500 * time.Millisecond
	// lineEvery is how often progress is logged where standard error is no terminal.
	lineEvery = 30 * time.Second
)

// A terminal shares standard error between the log and one progress bar.
type terminal struct {
	log         zerolog.Logger
	interactive bool

	mu      sync.Mutex
	since   map[string]time.Time // when each piece of work was first heard of, or last logged
	bar     *progressbar.ProgressBar
	showing string
}

func newTerminal(cmd *cobra.Command) *terminal {
	t := &terminal{since: map[string]time.Time{}}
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
	if verbose, _ := cmd.Flags().GetBool("verbose"); verbose {
		t.log = t.log.Level(zerolog.DebugLevel)
	} else if quiet, _ := cmd.Flags().GetBool("quiet"); quiet {
		t.log, t.interactive = t.log.Level(zerolog.WarnLevel), false
	}
	return t
}

// Write puts a line of the log where the bar was. The bar's next step draws it again.
func (t *terminal) Write(line []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.bar != nil {
		t.bar.Clear()
	}
	return os.Stderr.Write(line)
}

// progress is pipeline.Options.Progress.
func (t *terminal) progress(what string, done, total int) {
	if t.advance(what, done, total) {
		t.log.Info().Msgf("%s: %d of %d", what, done, total)
	}
}

// advance moves the bar, or reports that it is time for a line in the log.
func (t *terminal) advance(what string, done, total int) (logIt bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	since, known := t.since[what]
	switch {
	case done >= total:
		if t.showing == what {
			t.dropBar()
		}
	case !known:
		t.since[what] = time.Now()
	case !t.interactive:
		if logIt = time.Since(since) > lineEvery; logIt {
			t.since[what] = time.Now()
		}
	case t.bar == nil && time.Since(since) > barAfter:
		t.showing, t.bar = what, progressbar.NewOptions(total, progressbar.OptionSetWriter(os.Stderr),
			progressbar.OptionSetDescription(what), progressbar.OptionShowCount(), progressbar.OptionSetWidth(30),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionSetPredictTime(false))
		fallthrough
	case t.showing == what:
		if t.bar.GetMax() != total {
			t.bar.ChangeMax(total)
		}
		t.bar.Set(done)
	}
	return logIt
}

// close removes the bar.
func (t *terminal) close() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.dropBar()
}

func (t *terminal) dropBar() {
	if t.bar != nil {
		t.bar.Clear()
		t.bar, t.showing = nil, ""
	}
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
