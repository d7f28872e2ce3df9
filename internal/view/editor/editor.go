// Package editor serves the page on which an analysis is corrected by eye.
//
// The recipe's text is the only state. An action on the page becomes a small change to that text (edit_*.go, with
// package patch), which is saved at once (file.go). Any new text, also one from a text editor, is run through the cache
// (run.go), and what the run gives becomes a scene (scene.go) that the page waits for (server.go). Only the model's
// lines (lines.go) and the map's windows (maps.go) are computed outside the recipe.
package editor

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/view/editor/content"
	"fluxtrace/internal/view/editor/patch"
	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

// watchEvery is how often the recipe is read. Unlike a notice from the system, that also works on a network drive.
const watchEvery = 100 * time.Millisecond

// Options tie an editor to the stages, and say how the recipe is run.
type Options struct {
	Kinds  []*pipeline.Kind
	Output func(context.Context, *pipeline.Item, *pipeline.StageOutcome) (content.Output, error)
	Setup  func(pipeline.Stage) *infer.Setup
	// Circuit reads one of the netlists in a recipe's text.
	Circuit func(recipe []byte, name string) (physics.Model, error)
	// Run is for the whole run that follows each change, and leaves the results.
	Run pipeline.Options
}

// An Editor keeps one recipe's file, its runs and the page in step.
type Editor struct {
	Options
	path    string
	shading shadingCache
	runs    sync.WaitGroup
	writing sync.Mutex // held by the run that is writing the results

	mu         sync.Mutex
	life       context.Context // of Serve
	cancelRun  context.CancelFunc
	file       recipeFile
	undo, redo []recipeFile
	focus      string   // the stage that the user chose to see
	outline    *outline // nil while the recipe has an error
	scene      *scene
	status     status
	changed    chan struct{} // closed, and replaced, with each new status
}

// A status is what the page shows beside the scene.
type status struct {
	Version int    `json:"version"`
	Path    string `json:"path"`
	// Revision counts the recipe's texts.
	Revision int    `json:"revision"`
	Text     string `json:"text"`
	// Removable are the lines on which an edit, a mask or a rule starts.
	Removable []int     `json:"removable"`
	CanUndo   bool      `json:"canUndo"`
	CanRedo   bool      `json:"canRedo"`
	Phase     phase     `json:"phase"`
	Work      string    `json:"work"`  // the stage that is being computed
	Share     float64   `json:"share"` // how much of that is done
	Problems  []problem `json:"problems"`
}

type phase string

const (
	fitting   phase = "fitting"   // the scene is out of date
	finishing phase = "finishing" // later stages, the pictures and the results are being made
	idle      phase = "idle"
	broken    phase = "broken" // the recipe cannot run
)

// Open reads a recipe. One with an error opens too, since the page shows where that is.
func Open(path string, options Options) (*Editor, error) {
	e := &Editor{Options: options, path: path, changed: make(chan struct{}), cancelRun: func() {}}
	if e.file = readRecipe(path); e.file.err != nil {
		return nil, e.file.err
	}
	if _, err := e.outlineOf(e.file.text); errors.Is(err, errBatch) {
		return nil, err
	}
	return e, nil
}

// watch runs the recipe, and again whenever its file changes, until ctx ends.
func (e *Editor) watch(ctx context.Context) {
	ticker := time.NewTicker(watchEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			e.mu.Lock()
			e.reread()
			e.mu.Unlock()
		}
	}
}

// The methods from here on need e.mu.

// reread takes in a change from another program, and reports whether there was one.
func (e *Editor) reread() bool {
	file := readRecipe(e.path)
	if file.same(e.file) {
		return false
	}
	// To undo past that change would overwrite it.
	e.undo, e.redo = nil, nil
	e.adopt(file)
	return true
}

// adopt shows a text, and runs it in place of any older one.
func (e *Editor) adopt(file recipeFile) {
	e.cancelRun()
	e.file, e.outline = file, nil
	e.status = status{
		Version: e.status.Version, Path: e.path, Revision: e.status.Revision + 1, Text: file.text,
		CanUndo: len(e.undo) > 0, CanRedo: len(e.redo) > 0, Phase: fitting,
	}
	defer e.announce()
	err := file.err
	if err == nil {
		e.outline, err = e.outlineOf(file.text)
	}
	if err != nil {
		e.status.Phase, e.status.Problems = broken, []problem{e.problemOf(err.Error())}
		return
	}
	for _, entry := range e.outline.entries() {
		e.status.Removable = append(e.status.Removable, entry.line)
	}
	if e.life.Err() != nil {
		return
	}
	var ctx context.Context
	ctx, e.cancelRun = context.WithCancel(e.life)
	run := &run{editor: e, outline: e.outline, previous: e.scene}
	e.runs.Go(func() { run.all(ctx) })
}

func (e *Editor) announce() {
	e.status.Version++
	close(e.changed)
	e.changed = make(chan struct{})
}

var (
	errOvertaken = errors.New("nothing was changed, since another program has just saved the recipe; look at it, and try again")
	errBroken    = errors.New("mend the recipe's error first, or undo")
)

// change saves what an action makes of the recipe, unless that would not run. It returns what the user should be told.
func (e *Editor) change(act func(*draft) error) (remarks []string, err error) {
	switch {
	case e.reread():
		return nil, errOvertaken
	case e.outline == nil:
		return nil, errBroken
	case e.scene == nil:
		return nil, errors.New("wait until the map shows")
	}
	d := &draft{Document: patch.Parse(e.file.text), outline: e.outline, scene: e.scene, stages: &e.Options}
	if err := act(d); err != nil {
		return nil, err
	}
	text, err := d.Text()
	if err != nil {
		return nil, err
	}
	if text == e.file.text {
		return append(d.remarks, cmp.Or(d.unchanged, "The recipe says that already.")), nil
	}
	if _, err := e.outlineOf(text); err != nil {
		return nil, errors.New("nothing was changed: " + e.problemOf(err.Error()).Text)
	}
	return d.remarks, e.save(e.file.with(text), append(slices.Clip(e.undo), e.file), nil)
}

// travel undoes a change, or makes it again.
func (e *Editor) travel(back bool) error {
	switch {
	case e.reread():
		return errOvertaken
	case back && len(e.undo) > 0:
		last := len(e.undo) - 1
		return e.save(e.undo[last], e.undo[:last], append(e.redo, e.file))
	case !back && len(e.redo) > 0:
		last := len(e.redo) - 1
		return e.save(e.redo[last], append(e.undo, e.file), e.redo[:last])
	}
	return errors.New("there is nothing to undo or redo")
}

func (e *Editor) save(file recipeFile, undo, redo []recipeFile) error {
	if err := file.replace(e.path, e.file); err != nil {
		return err
	}
	e.undo, e.redo = undo, redo
	e.adopt(file)
	return nil
}
