package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/rs/zerolog"
)

// A Kind is what a recipe's `use` names.
type Kind struct {
	Name  string
	Takes []*Type // what `from` may give; empty for a stage that has no input
	// Standalone lets a stage with Takes also run without `from`.
	Standalone bool
	// Joins lets `from` be a list.
	Joins bool
	// Gathers makes it run once after all items of a batch. Its `from` names a stage of theirs, its Check is given no
	// chain, and its Run reads Inputs.Members.
	Gathers bool
	// HeedsTrust lets its Run read Inputs.Doubted, which then joins its cache key.
	HeedsTrust bool
	Gives      *Type
	// New returns a pointer to a settings struct at its defaults. Its yaml tags are the recipe's keys, and
	// the tag `recipe:"required"` marks a key that must be given. What yaml.Marshal writes for it is the
	// settings' canonical form, for cache keys, lock files and reports.
	New func() Stage
	// NewResult returns a pointer to an empty result struct. Its json tags are what `expect` sees.
	NewResult func() Result
}

// A Type is a sort of data that flows from one stage to the next.
type Type struct {
	Name string // as messages say it: "map", "points"
	// Decode reads what Data.Encode wrote.
	Decode func(io.Reader) (Data, error)
}

// Data is the part of a stage's output that later stages read. They share it and must not change it.
type Data interface {
	// Encode writes the same bytes for the same value: their hash goes into later stages' keys.
	Encode(io.Writer) error
}

// A Result is the part of a stage's output that people read: <stage>.json. It must marshal to JSON, so it
// holds no NaN or infinity, and it holds no path, time or stage name, since cache keys leave those out.
type Result interface {
	// Summary is a few words for the terminal, such as "7 contours".
	Summary() string
}

// Output is all that a stage gives.
type Output struct {
	Data   Data
	Result Result
}

// A Stage is one step of a recipe, with its settings.
type Stage interface {
	// Check vets the settings before anything runs, and may fill in defaults that depend on other
	// settings. It reports a fault with Invalid.
	Check(upstream Chain) error
	// Run computes the output from the settings and inputs alone, and returns soon after ctx ends.
	Run(ctx context.Context, in *Inputs) (Output, error)
}

// A ChainReader is a Stage whose Run reads more than the output that `from` names.
type ChainReader interface {
	// Reads lists the other types that Run reads. Each is the nearest of its type up the chain of `from`,
	// and the recipe is refused where there is none. It is asked once for each branch.
	Reads(upstream Chain) []*Type
}

// A Borrower is a Stage whose Run uses what Check took from elsewhere in the recipe, such as an earlier stage's settings.
type Borrower interface {
	// Borrowed words all of that for the cache key. It holds no name of a stage.
	Borrowed() string
}

// A KeyLister is a Stage that knows, once it is checked, which keys the maps in its result can have. A line of
// expect that names any other is then refused before anything runs.
type KeyLister interface {
	// ResultKeys lists the keys by the result's field, such as "params".
	ResultKeys() map[string][]string
}

// A Drawer is a Stage with pictures. Draw may read any output up the chain, since pictures have their own keys.
type Drawer interface {
	Draw(ctx context.Context, in *Inputs, out Output) ([]Picture, error)
}

// A Picture is written as <stage><Suffix>.<format>. A stage's main picture has no suffix.
type Picture struct {
	Suffix string
	// Render writes the picture as "png", "svg" or "pdf".
	Render func(w io.Writer, format string) error
}

// An Exporter is Data that leaves files for people and other programs.
type Exporter interface {
	Exports() []Export
}

// An Export is written as <stage><Suffix>, where Suffix includes the extension.
type Export struct {
	Suffix string
	Write  func(io.Writer) error
}

// A File is a setting that names a data file. The runner resolves the path, and puts the file's bytes into the
// cache key in its place.
type File string

// A Link is an earlier stage, as a later one sees it while the recipe is checked.
type Link struct {
	Name  string
	Kind  *Kind
	Stage Stage // already checked

	foot *step // the one that is being checked
}

// A Chain follows `from` upwards: the stage's own input comes first.
type Chain []Link

// Nearest returns the first link that gives t.
func (c Chain) Nearest(t *Type) (Link, bool) {
	for _, link := range c {
		if link.Kind.Gives == t {
			return link, true
		}
	}
	return Link{}, false
}

// ErrNoInput says that no stage up the chain gives the type asked for.
var ErrNoInput = errors.New("no such input")

// Inputs is what a running stage may use.
type Inputs struct {
	// From is the type of the output that `from` names, or nil.
	From *Type
	// Load returns the nearest output of a type up the chain, or ErrNoInput. Input is its typed form.
	Load func(*Type) (Data, error)
	Log  zerolog.Logger
	// Progress reports long work. It is never nil, and safe to call from any goroutine.
	Progress func(done, total int)
	// Members are a batch's items in their order, for a Kind that Gathers.
	Members []Member
	// Doubted says that a grave doubt stands over an input, for a Kind that HeedsTrust.
	Doubted bool

	branches []*Inputs
}

// Branches returns the inputs along each of Chain.Branches. From and Load are those of the first.
func (in *Inputs) Branches() []*Inputs {
	if in.branches == nil {
		return []*Inputs{in}
	}
	return in.branches
}

// Input returns the nearest output of type t up the chain.
func Input[D Data](in *Inputs, t *Type) (D, error) {
	var none D
	data, err := in.Load(t)
	if err != nil {
		return none, err
	}
	typed, ok := data.(D)
	if !ok {
		return none, fmt.Errorf("the %s input is a %T, not a %T", t.Name, data, none)
	}
	return typed, nil
}

// A SettingError is a fault in one setting. The runner adds the recipe's name, line and column.
type SettingError struct {
	// Path leads to the setting by keys and list positions from 0: "rules.1.when". The nearest part of it
	// that the recipe spells out gives the line.
	Path string
	Err  error
}

func (e *SettingError) Error() string { return e.Err.Error() }
func (e *SettingError) Unwrap() error { return e.Err }

// Invalid blames the setting at path. Check and Run may both use it.
func Invalid(path string, err error) error {
	return &SettingError{Path: path, Err: err}
}

// An EmptyError says that a stage found nothing. That is a failure, unless each stage that reads it has other inputs
// too. Then the stage gives Output, and it is for those stages to raise a doubt.
type EmptyError struct {
	Err    error
	Output Output
}

func (e *EmptyError) Error() string { return e.Err.Error() }
func (e *EmptyError) Unwrap() error { return e.Err }

// A PictureError is a failure that an earlier stage's picture explains. The runner adds that picture's path.
type PictureError struct {
	Of  *Type
	Err error
	// Branch says which of Chain.Branches leads to the picture.
	Branch int
}

func (e *PictureError) Error() string { return e.Err.Error() }
func (e *PictureError) Unwrap() error { return e.Err }

// SeePicture points from err to the picture of the nearest stage up the chain that gives t.
func SeePicture(t *Type, err error) error {
	return &PictureError{Of: t, Err: err}
}
