package pipeline

import (
	"fmt"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/suggest"
)

// This file follows `from`. Where it is a list, the way up from a stage forks.

// maxBranches bounds the ways up from one stage, which lists of lists would otherwise multiply.
const maxBranches = 256

// A Narrower is a Stage whose output belongs to just one of the ways up from it. Later stages see only that one.
type Narrower interface {
	// Branch says which of Chain.Branches that is.
	Branch() int
}

// A branch is one way up from a step to a stage that has no input, nearest first.
type branch []*step

// nearest returns the first step that gives t, or nil.
func (b branch) nearest(t *Type) *step {
	for _, s := range b {
		if s.kind.Gives == t {
			return s
		}
	}
	return nil
}

// chain is the branch as the step at its foot sees it.
func (b branch) chain(foot *step) Chain {
	var chain Chain
	for _, up := range b {
		chain = append(chain, Link{Name: up.name, Kind: up.kind, Stage: up.stage, foot: foot})
	}
	return chain
}

// Branches returns every way up from the stage that is being checked, in the order of `from`. There is more than one
// where that stage, or one above it, has a list there. The chain that Check is given is the first.
func (c Chain) Branches() []Chain {
	if len(c) == 0 || c[0].foot == nil {
		return []Chain{c}
	}
	var chains []Chain
	for _, b := range c[0].foot.branches {
		chains = append(chains, b.chain(c[0].foot))
	}
	return chains
}

// findBranches needs those of the steps above.
func (s *step) findBranches() error {
	for _, from := range s.from {
		branches := from.branches
		if narrower, ok := from.stage.(Narrower); ok {
			branches = branches[narrower.Branch():][:1]
		}
		for _, above := range branches {
			s.branches = append(s.branches, append(branch{from}, above...))
		}
	}
	if len(s.branches) > maxBranches {
		return atf(child(s.node, "from"), "%d inputs are past the limit of %d", len(s.branches), maxBranches)
	}
	if s.branches == nil {
		s.branches = []branch{nil}
	}
	return nil
}

// upstream lists each step above s once, branch by branch.
func (s *step) upstream() []*step {
	var steps []*step
	for _, up := range slices.Concat(s.branches...) {
		if !slices.Contains(steps, up) {
			steps = append(steps, up)
		}
	}
	return steps
}

// connect finds the steps that `from` names.
func (s *step) connect(steps []*step) error {
	from := child(s.node, "from")
	switch {
	case from == nil && (len(s.kind.Takes) == 0 || s.kind.Standalone):
		return nil
	case from == nil:
		return fmt.Errorf(`the key "from" is missing; %s takes %s%s`, s.kind.Name, s.takes(), s.offers(steps))
	case len(s.kind.Takes) == 0:
		return atf(from, "%s has no input; remove from", s.kind.Name)
	}
	entries := []*yaml.Node{from}
	if s.kind.Joins && from.Kind == yaml.SequenceNode {
		if entries = from.Content; len(entries) == 0 {
			return atf(from, "from is an empty list; name at least one stage")
		}
	}
	names := make([]string, len(steps))
	for i, other := range steps {
		names[i] = other.name
	}
	for _, entry := range entries {
		if entry.Kind != yaml.ScalarNode || isNull(entry) {
			return atf(entry, "from names one stage, but here it is %s", describe(entry))
		}
		i := slices.Index(names, entry.Value)
		if i < 0 {
			return At(entry, suggest.Unknown("stage", entry.Value, names))
		}
		if slices.Contains(s.from, steps[i]) {
			return atf(entry, "from names %q twice, which would count its data twice", entry.Value)
		}
		s.from = append(s.from, steps[i])
	}
	return nil
}

// onlyJoined reports whether the step is read, and only by steps that have other inputs too.
func (s *step) onlyJoined(steps []*step) bool {
	readers := slices.DeleteFunc(slices.Clone(steps), func(other *step) bool { return !slices.Contains(other.from, s) })
	return len(readers) > 0 && !slices.ContainsFunc(readers, func(reader *step) bool { return len(reader.from) == 1 })
}

// checkInputs refuses an input of a type that the step does not take.
func (s *step) checkInputs(checked []*step) error {
	for i, from := range s.from {
		gives := from.kind.Gives
		if slices.Contains(s.kind.Takes, gives) {
			continue
		}
		given := "nothing that a stage can take"
		if gives != nil {
			given = gives.Name
		}
		return atf(nearest(s.node, fmt.Sprint("from.", i)), "%q (%s) gives %s, but %s takes %s%s",
			from.name, from.kind.Name, given, s.kind.Name, s.takes(), s.offers(checked))
	}
	return nil
}

// findReads lists the steps whose outputs Run may load.
func (s *step) findReads() error {
	s.reads = slices.Clone(s.from)
	reader, ok := s.stage.(ChainReader)
	if !ok || s.kind.Gathers && s.from == nil { // after all items it has no chain: it has read from each of theirs
		return nil
	}
	for _, b := range s.branches {
		for _, t := range reader.Reads(b.chain(s)) {
			up := b.nearest(t)
			if up == nil {
				return At(nearest(s.node, "from"), fmt.Errorf("%s also needs the %s, which no stage up its chain of from gives%s",
					s.kind.Name, t.Name, s.naming(b)))
			}
			// Two branches may share an output. The key lists it for each, so that it says which branch read which.
			if len(s.branches) > 1 || !slices.Contains(s.reads, up) {
				s.reads = append(s.reads, up)
			}
		}
	}
	return nil
}

// naming tells one of several branches by the stage that it starts from.
func (s *step) naming(b branch) string {
	if len(s.branches) == 1 {
		return ""
	}
	return fmt.Sprintf(" on the way to %q", b[len(b)-1].name)
}

func (s *step) takes() string {
	var names []string
	for _, t := range s.kind.Takes {
		names = append(names, t.Name)
	}
	return strings.Join(names, " or ")
}

// offers names a stage that could be the input, if there is one.
func (s *step) offers(steps []*step) string {
	for _, other := range slices.Backward(steps) {
		if other != s && slices.Contains(s.kind.Takes, other.kind.Gives) && !slices.Contains(other.from, s) {
			return fmt.Sprintf(", which %q gives", other.name)
		}
	}
	return ""
}
