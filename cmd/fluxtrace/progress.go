package main

import (
	"os"
	"slices"
	"time"

	"github.com/schollz/progressbar/v3"
)

const (
	// barAfter keeps quick stages from flashing a bar.
	barAfter    = 500 * time.Millisecond
	redrawEvery = 125 * time.Millisecond
	// lineEvery is how often progress is logged where standard error is no terminal.
	lineEvery = 30 * time.Second
)

// A work is a stage or a batch that reports its progress. One that counts no steps has a total of 1.
type work struct {
	name        string
	done, total int
	since       time.Time // when it was first heard of, or last logged
}

func (w *work) deservesBar() bool { return w.done < w.total && time.Since(w.since) > barAfter }

// progress is pipeline.Options.Progress.
func (t *terminal) progress(what string, done, total int) {
	switch due := t.advance(what, done, total); {
	case due && t.asJSON:
		t.log.Log().Str("work", what).Int("done", done).Int("total", total).Send()
	case due:
		t.log.Info().Msgf("%s: %d of %d", what, done, total)
	}
}

// advance notes a step, and reports whether it is time for a line in the log.
func (t *terminal) advance(what string, done, total int) (logIt bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	i := slices.IndexFunc(t.works, func(w *work) bool { return w.name == what })
	isNew := i < 0
	if isNew {
		i, t.works = len(t.works), append(t.works, &work{name: what, since: time.Now()})
	}
	w := t.works[i]
	if w == t.showing && (done >= total || (total == 1) != (w.total == 1)) {
		t.dropBar()
	}
	w.done, w.total = done, total
	switch {
	case t.asJSON && (isNew || done == 0 || done >= total || time.Since(w.since) > redrawEvery):
		w.since, logIt = time.Now(), true
	case t.interactive && t.timer == nil:
		t.timer = time.AfterFunc(barAfter, t.redraw)
	case !t.interactive && done < total && time.Since(w.since) > lineEvery:
		w.since, logIt = time.Now(), true
	}
	return logIt
}

// redraw runs by the clock, so that the bar shows life through a long step too.
func (t *terminal) redraw() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.timer == nil {
		return
	}
	t.timer.Reset(redrawEvery)
	if t.showing == nil {
		i := slices.IndexFunc(t.works, (*work).deservesBar)
		if i < 0 {
			return
		}
		t.showing, t.bar = t.works[i], newBar(t.works[i])
	}
	if w := t.showing; w.total == 1 {
		t.bar.Add(1)
	} else {
		if t.bar.GetMax() != w.total {
			t.bar.ChangeMax(w.total)
		}
		t.bar.Set(w.done)
	}
}

// newBar gives a spinner for work that counts no steps.
func newBar(w *work) *progressbar.ProgressBar {
	options := []progressbar.Option{
		progressbar.OptionSetWriter(os.Stderr), progressbar.OptionSetDescription(w.name), progressbar.OptionSetWidth(30),
		progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(true), progressbar.OptionSetSpinnerChangeInterval(0),
	}
	if w.total == 1 {
		return progressbar.NewOptions(-1, options...)
	}
	return progressbar.NewOptions(w.total, append(options, progressbar.OptionShowCount())...)
}

// close removes the bar.
func (t *terminal) close() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.timer != nil {
		t.timer.Stop()
	}
	t.timer, t.works = nil, nil
	t.dropBar()
}

func (t *terminal) dropBar() {
	if t.bar != nil {
		t.bar.Clear()
		t.bar, t.showing = nil, nil
	}
}
