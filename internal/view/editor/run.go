package editor

import (
	"context"
	"regexp"
	"strconv"
	"strings"
	"time"

	"fluxtrace/pipeline"
)

// quietBefore is how long a new scene stands before the rest of the recipe runs. The page draws it in that time, and
// in a quick series of changes only the last one's pictures are made.
const quietBefore = 400 * time.Millisecond

// A run takes one text through the recipe.
type run struct {
	editor   *Editor
	outline  *outline
	previous *scene
}

// all shows the data if the page has none yet, so that the user need not wait for a long search. Then it shows the
// focus, and at last runs the whole recipe.
func (r *run) all(ctx context.Context) {
	if data := r.dataStages(); r.previous == nil && data != nil {
		r.show(ctx, data, fitting)
	}
	r.show(ctx, []string{r.outline.focus}, finishing)
	select {
	case <-ctx.Done():
		return
	case <-time.After(quietBefore):
	}
	r.editor.writing.Lock()
	defer r.editor.writing.Unlock()
	if ctx.Err() != nil {
		return
	}
	problems := r.stages(ctx, r.editor.Run)
	r.publish(ctx, func(e *Editor) { e.status.Phase, e.status.Work, e.status.Problems = idle, "", problems })
}

// dataStages lists those that give what a search takes, or else the maps.
func (r *run) dataStages() (names []string) {
	for _, chain := range r.outline.branches {
		if search := using(chain, searchKind); search >= 0 {
			names = append(names, chain[search+1].Name)
		} else if at := giving(chain, mapType); at >= 0 {
			names = append(names, chain[at].Name)
		}
	}
	return names
}

// show runs some stages and their inputs, with no pictures and no files, and makes a scene of them.
func (r *run) show(ctx context.Context, stages []string, next phase) {
	made, failure := r.previous, error(nil)
	whole := r.editor.Run
	problems := r.stages(ctx, pipeline.Options{Stages: stages, Cache: whole.Cache, Jobs: whole.Jobs, Log: whole.Log,
		Hooks: []pipeline.Hook{func(ctx context.Context, _ *pipeline.Outcome, item *pipeline.Item) error {
			scene, err := r.editor.newScene(ctx, r.outline, item, r.previous)
			if failure = err; err == nil {
				made = scene
			}
			return nil
		}}})
	if failure != nil {
		problems = append(problems, problem{Text: failure.Error()})
	}
	r.previous = made
	r.publish(ctx, func(e *Editor) { e.scene, e.status.Phase, e.status.Work, e.status.Problems = made, next, "", problems })
}

func (r *run) stages(ctx context.Context, options pipeline.Options) (problems []problem) {
	options.Progress = func(what string, done, total int) {
		r.publish(ctx, func(e *Editor) { e.status.Work, e.status.Share = what, float64(done)/float64(max(total, 1)) })
	}
	outcome, err := r.outline.recipe.Run(ctx, options)
	if err != nil {
		return []problem{{Text: err.Error()}}
	}
	for _, text := range outcome.Items[0].Problems() {
		problems = append(problems, r.editor.problemOf(text))
	}
	return problems
}

// publish changes what the page sees, unless a newer run has begun.
func (r *run) publish(ctx context.Context, change func(*Editor)) {
	r.editor.mu.Lock()
	defer r.editor.mu.Unlock()
	if ctx.Err() == nil {
		change(r.editor)
		r.editor.announce()
	}
}

// A problem is an error in the recipe, a failed stage or an unmet line of expect.
type problem struct {
	Text string `json:"text"`
	Line int    `json:"line"` // of the recipe, or 0
}

var position = regexp.MustCompile(`^:(\d+)(?::\d+)?: `)

// problemOf parts a message from the place in the recipe that it starts with.
func (e *Editor) problemOf(message string) problem {
	rest, named := strings.CutPrefix(message, e.path)
	found := position.FindStringSubmatch(rest)
	if !named || found == nil {
		return problem{Text: message}
	}
	line, _ := strconv.Atoi(found[1])
	return problem{Text: rest[len(found[0]):], Line: line}
}
