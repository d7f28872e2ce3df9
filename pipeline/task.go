package pipeline

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"fluxtrace/internal/machine"
	"fluxtrace/pipeline/cache"
)

// largeBytes is the size of output from which memory matters more than overlapping work.
const largeBytes = 16 << 20

// A task is a step in the course of a run.
type task struct {
	*step
	item    *itemRun
	outcome *StageOutcome
	log     zerolog.Logger
	store   *cache.Cache

	stamps  []fileStamp
	fileErr error
	// lineage stands for the output before it is known: it covers the settings and files of the whole chain.
	lineage cache.Key

	// ready is closed when later tasks may read the fields from here to mu.
	ready  chan struct{}
	ok     bool
	parts  keyParts
	key    cache.Key
	hash   cache.Hash // of the data
	size   int64
	record record
	empty  bool    // as in record, once the stage has run
	doubts []Doubt // its own and those of all the tasks above it

	explainedBy *task // whose picture explains this one's failure

	mu     sync.Mutex
	data   Data
	stored bool // whether the cache can give data back
	users  int  // tasks that may still load data
}

// A record is what the cache keeps beside a stage's data.
type record struct {
	Parts   keyParts
	Result  json.RawMessage
	Summary string
	Exports []string // their suffixes
	Empty   bool     `json:",omitempty"` // the stage found nothing, which only an optional one may
}

func (it *itemRun) newTask(ctx context.Context, s *step) *task {
	t := &task{step: s, item: it, store: it.runner.Cache, ready: make(chan struct{}), log: it.log.With().Str("stage", s.name).Logger()}
	t.outcome = &StageOutcome{Name: s.name, Kind: s.kind.Name, Status: Skipped, Settings: s.shown, step: s, task: t}
	if t.store == nil && it.runner.recipe.shared[s.signature] {
		t.store = it.runner.sharing
	}
	t.hashFiles(ctx)
	lineage := []string{t.ownParts().key().String()}
	for _, from := range s.from {
		t.outcome.Inputs, lineage = append(t.outcome.Inputs, from.name), append(lineage, it.all[from].lineage.String())
		t.outcome.From = s.from[0].name
	}
	if s.kind.Gathers {
		t.outcome.From = child(s.node, "from").Value
		t.outcome.Inputs = []string{t.outcome.From}
	}
	t.lineage = cache.NewKey(lineage...)
	return t
}

// needs lists the tasks whose data this one may load, itself included.
func (t *task) needs() []*task {
	steps := t.reads
	if _, draws := t.stage.(Drawer); draws && t.item.runner.Plots != "" {
		steps = t.upstream()
	}
	tasks := []*task{t}
	for _, s := range steps {
		tasks = append(tasks, t.item.all[s])
	}
	return tasks
}

func (t *task) run(ctx context.Context) {
	// Later stages start as soon as the output is known, while this one is written and drawn. With large maps they
	// wait, so that the two never hold memory at once.
	announce := sync.OnceFunc(func() { close(t.ready) })
	defer announce()
	defer t.finish()
	for _, s := range t.from {
		from := t.item.all[s]
		if <-from.ready; !from.ok {
			return
		}
	}
	err := t.produce(ctx, func() {
		t.logOutput()
		t.gatherDoubts()
		if t.ok = true; t.item.largest.Load() < largeBytes {
			announce()
		}
	})
	if err == nil {
		t.outcome.Result, t.outcome.Summary, t.outcome.DataHash = t.fullResult(), t.record.Summary, t.hash.String()
		err = t.save(ctx)
	}
	switch {
	case ctx.Err() != nil:
	case err != nil:
		t.fail(err)
	default:
		t.savePictures(ctx)
	}
}

func (t *task) logOutput() {
	event := t.log.Info().Str("status", string(t.outcome.Status))
	if t.outcome.Status == Ran {
		event = event.Str("took", fmt.Sprintf("%.3fs", t.outcome.Seconds))
	}
	event.Msg(t.record.Summary)
}

func (t *task) fail(err error) {
	t.outcome.Status, t.outcome.Result = Failed, nil
	if remote, ok := errors.AsType[*failure](err); ok {
		t.outcome.Error = remote.Text
		if i := slices.IndexFunc(t.item.tasks, func(other *task) bool { return other.name == remote.See }); i >= 0 {
			t.explainedBy = t.item.tasks[i]
		}
		return
	}
	if isShortage(err) {
		t.item.starved.Store(true)
	}
	t.outcome.Error = t.item.graph.blame(t.step, err).Error()
	if explained, ok := errors.AsType[*PictureError](err); ok {
		t.explainedBy = t.item.all[t.branches[explained.Branch].nearest(explained.Of)]
	}
}

// finish lets go of large outputs that no task will load again.
func (t *task) finish() {
	for _, needed := range t.needs() {
		needed.mu.Lock()
		if needed.users--; needed.users == 0 && needed.stored && needed.size >= largeBytes {
			needed.data = nil
		}
		needed.mu.Unlock()
	}
	// The collector would otherwise wait until the heap has doubled.
	if t.item.largest.Load() >= largeBytes {
		debug.FreeOSMemory()
	}
}

// produce takes the output from the cache, or computes it and puts it there. It calls known in between.
func (t *task) produce(ctx context.Context, known func()) (err error) {
	if t.fileErr != nil {
		return t.fileErr
	}
	r := t.item.runner
	t.findKey()
	seconds, ranRemotely, err := t.item.remote.about(t.name)
	if err != nil {
		return err
	}
	flight, leads := r.join(t)
	if leads {
		defer func() { r.land(t, flight, err) }()
	} else if <-flight.landed; flight.err != nil && flight.signature == t.signature {
		return flight.err
	}
	if (!t.forced() || !leads && flight.err == nil) && t.lookUp(ctx) == nil {
		if t.outcome.Status = Cached; ranRemotely {
			t.outcome.Status, t.outcome.Seconds = Ran, seconds
		}
		known()
		return nil
	}
	if t.item.remote != nil {
		return errNotFromWorkers
	}
	entry := t.store.Begin(ctx, t.key)
	defer entry.Discard()
	if err := r.withSlot(ctx, func() error { return t.computeInto(ctx, entry) }); err != nil {
		return err
	}
	t.outcome.Status = Ran
	known()
	// The syncs of a batch's many quick stages would take a third of its time, and the disk does them one by one.
	const cheapSeconds = 0.02
	entry.Cheap = r.recipe.Batch() && t.outcome.Seconds < cheapSeconds
	stored := r.commit(entry, compactJSON(t.record)) && t.store != nil
	t.mu.Lock()
	defer t.mu.Unlock()
	t.stored = stored
	return nil
}

func (t *task) forced() bool {
	if t.item.force != nil {
		return t.item.force[t.name]
	}
	return t.item.runner.Force && t.item.remote == nil
}

// lookUp fills in the output from the cache, or says why it cannot.
func (t *task) lookUp(ctx context.Context) error {
	entry, err := t.store.Get(ctx, t.key, nil)
	if errors.Is(err, cache.ErrDamaged) {
		t.log.Warn().Msg("its cache entry is damaged, and counts as missing")
	}
	if err == nil {
		err = json.Unmarshal(entry.Record, &t.record)
	}
	if err == nil && t.record.Empty && !t.optional {
		err = errors.New("it found nothing")
	}
	if err == nil {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.stored = true
		t.setOutput(entry.Hash, entry.Size)
	}
	return err
}

func (t *task) setOutput(hash cache.Hash, size int64) {
	t.hash, t.size = hash, size
	for largest := t.item.largest.Load(); size > largest && !t.item.largest.CompareAndSwap(largest, size); {
		largest = t.item.largest.Load()
	}
	t.item.runner.budget.observe(t.item.fileBytes, size)
}

func (t *task) computeInto(ctx context.Context, entry *cache.Writer) error {
	out, seconds, err := t.compute(ctx, entry)
	if t.outcome.Seconds = seconds; err != nil {
		return err
	}
	err = guarded(func() (err error) {
		t.record = record{Parts: t.parts, Summary: out.Result.Summary(), Empty: t.empty}
		if exporter, ok := out.Data.(Exporter); ok {
			for _, export := range exporter.Exports() {
				t.record.Exports = append(t.record.Exports, export.Suffix)
			}
		}
		t.record.Result, err = marshalResult(out.Result)
		return err
	})
	t.mu.Lock()
	defer t.mu.Unlock()
	t.data = out.Data
	t.setOutput(entry.Hash(), entry.Size())
	return err
}

// compute runs the stage and encodes its data to w.
func (t *task) compute(ctx context.Context, w io.Writer) (out Output, seconds float64, err error) {
	err = guarded(func() error {
		// Inputs are loaded first, so that the time is the stage's own.
		for _, s := range t.reads {
			if _, err := t.item.all[s].load(ctx); err != nil {
				return err
			}
		}
		release, err := t.reserveWork()
		if err != nil {
			return err
		}
		defer release()
		defer t.item.runner.busy(t.name)()
		start := time.Now()
		out, err = t.stage.Run(ctx, t.inputs(ctx, t.reads))
		seconds = time.Since(start).Seconds()
		if nothing, ok := errors.AsType[*EmptyError](err); ok && t.optional {
			out, err, t.empty = nothing.Output, nil, true
		}
		// A stage that was cut short may have returned its best so far, which must not pass for its output.
		if err = errors.Join(ctx.Err(), err, t.checkFilesUnchanged()); err != nil || out.Data == nil {
			return err
		}
		return out.Data.Encode(w)
	})
	return out, seconds, err
}

// inputs gives a stage the outputs of the steps allowed. Reading any other would make its cache key incomplete.
func (t *task) inputs(ctx context.Context, allowed []*step) *Inputs {
	all := make([]*Inputs, len(t.branches))
	for i, b := range t.branches {
		all[i] = t.inputsAlong(ctx, b, allowed)
	}
	first := *all[0]
	first.branches, first.Members = all, t.item.runner.members[t.name]
	first.Doubted = t.doubted()
	return &first
}

func (t *task) inputsAlong(ctx context.Context, b branch, allowed []*step) *Inputs {
	in := &Inputs{Log: t.log, Progress: func(int, int) {}}
	if r := t.item.runner; !r.recipe.Batch() {
		in.Progress = func(done, total int) { r.Progress(t.name, done, total) }
	}
	if len(b) > 0 {
		in.From = b[0].kind.Gives
	}
	in.Load = func(wanted *Type) (Data, error) {
		up := b.nearest(wanted)
		if up == nil {
			return nil, fmt.Errorf("%w: %s", ErrNoInput, wanted.Name)
		}
		if !slices.Contains(allowed, up) {
			return nil, fmt.Errorf("a fault in the program: %s reads the %s without listing it in Reads", t.kind.Name, wanted.Name)
		}
		return t.item.all[up].load(ctx)
	}
	return in
}

// load returns the task's data: from memory, from the cache, or, if it has just been removed there, computed again.
func (t *task) load(ctx context.Context) (Data, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.ok {
		return nil, fmt.Errorf("%s has no output", t.subject())
	}
	if t.data != nil || t.size == 0 {
		return t.data, nil
	}
	release, err := machine.Reserve(t.size)
	if err != nil {
		return nil, err
	}
	var data Data
	entry, err := t.store.Get(ctx, t.key, func(r io.Reader) error {
		return guarded(func() (err error) {
			data, err = t.kind.Gives.Decode(r)
			return err
		})
	})
	release()
	if err != nil || entry.Hash != t.hash {
		if t.item.remote != nil {
			return nil, errNotFromWorkers
		}
		again := t.store.Begin(ctx, t.key)
		defer again.Discard()
		out, _, err := t.compute(ctx, again)
		if err != nil {
			return nil, err
		}
		if again.Hash() != t.hash {
			return nil, fmt.Errorf("%s gave another output when it was computed again", t.subject())
		}
		t.item.runner.commit(again, compactJSON(t.record))
		data = out.Data
	}
	t.data = data
	return data, nil
}

// marshalResult puts the format's version first.
func marshalResult(result Result) (json.RawMessage, error) {
	text, err := marshalJSON(result)
	if err != nil {
		return nil, fmt.Errorf("its result cannot be written: %w", err)
	}
	members, isObject := bytes.CutPrefix(text, []byte("{"))
	if !isObject {
		return nil, fmt.Errorf("its result, a %s, is no JSON object", reflect.TypeOf(result))
	}
	if string(members) != "}" {
		members = append([]byte(","), members...)
	}
	return fmt.Appendf(nil, `{"format_version":%d%s`, ResultVersion, members), nil
}
