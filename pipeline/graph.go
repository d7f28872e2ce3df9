package pipeline

import (
	"cmp"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/expression"
	"fluxtrace/internal/machine"
	"fluxtrace/internal/parallel"
	"fluxtrace/internal/suggest"
	"fluxtrace/pipeline/cache"
)

// A graph is one item's stages, checked and ready to run.
type graph struct {
	source *source
	vars   map[string]any
	steps  []*step // each after its input, and otherwise in the recipe's order
	claims []claim
	// gatherers are the stages that gather, as they hang on this item. laterClaims are about the stages after all
	// items.
	gatherers   []*step
	laterClaims []claim
}

// A step is one stage of a graph.
type step struct {
	name string
	// written is its name in the recipe, and row the place of the row that it is repeated for, or nil.
	written string
	row     *yaml.Node
	node    *yaml.Node // its settings, with vars written out
	kind    *Kind
	stage   Stage
	from    []*step
	// branches are the ways up from the step. One without an input has a single, empty one.
	branches []branch
	// optional says that each step that reads this one has other inputs too.
	optional bool
	reads    []*step // whose outputs Run may load, and the key covers
	settings
	// signature is equal for steps that must give the same output, as far as can be told without reading files.
	signature cache.Key
}

// A claim is one line of expect.
type claim struct {
	*expression.Claim
	node *yaml.Node
}

func (s *step) subject() string { return fmt.Sprintf("stage %q", s.name) }

const maxNameLength = 64

var windowsDevice = regexp.MustCompile(`(?i)^(con|prn|aux|nul|com\d|lpt\d)$`)

// checkStageNames wants names that serve in expressions, and as file names on every system.
func checkStageNames(stages *yaml.Node) error {
	folded := map[string]string{}
	for key := range pairs(stages) {
		name := key.Value
		switch other := folded[strings.ToLower(name)]; {
		case !identifier.MatchString(name):
			return atf(key, "the stage name %.80q must be letters, digits and _, and not start with a digit, so that expect can use it", name)
		case len(name) > maxNameLength:
			return atf(key, "a stage name has at most %d characters", maxNameLength)
		case expression.Reserved(name):
			return atf(key, "%q is a word of the expression language; give the stage another name", name)
		case windowsDevice.MatchString(name):
			return atf(key, "%q cannot be a file name on Windows; give the stage another name", name)
		case other != "":
			return atf(key, "the stages %q and %q differ only by case, so their files would be the same on macOS and Windows", other, name)
		}
		folded[strings.ToLower(name)] = name
	}
	return nil
}

// build checks the recipe for one item.
func (r *Recipe) build(it item) (*graph, error) {
	vars := r.source.itemScope(it)
	g := &graph{source: r.source}
	listed, err := r.decodeSteps(it, vars, false)
	if err != nil {
		return nil, err
	}
	later, err := r.decodeGathering()
	if err != nil {
		return nil, err
	}
	for _, s := range listed {
		if err := s.connect(listed); err != nil {
			return nil, g.blame(s, err)
		}
	}
	for _, s := range listed {
		s.optional = s.onlyJoined(listed)
		if err := g.add(s, nil); err != nil {
			return nil, err
		}
	}
	for _, s := range later {
		if !s.kind.Gathers {
			continue
		}
		if err := g.connectGatherer(s, listed); err != nil {
			return nil, g.blame(s, err)
		}
	}
	if err := g.compileClaims(vars, later); err != nil {
		return nil, err
	}
	g.vars = vars.values()
	return g, nil
}

// decodeSteps reads the settings of an item's stages, or of those after all items.
func (r *Recipe) decodeSteps(it item, vars *scope, gathering bool) (listed []*step, err error) {
	sections := map[string]*yaml.Node{}
	if !gathering {
		if sections, err = r.readSections(vars); err != nil {
			return nil, err
		}
	}
	for key, written := range pairs(r.source.Stages) {
		if slices.Contains(r.source.Gathering, key.Value) != gathering {
			continue
		}
		steps, err := r.source.writeOut(it, vars, key.Value, written)
		for _, s := range steps {
			if err == nil {
				err = s.decode(r.kinds)
			}
			if err == nil {
				err = s.giveSection(sections)
			}
		}
		if err != nil {
			return nil, r.source.explain(written, fmt.Sprintf("stage %q", key.Value), err)
		}
		listed = append(listed, steps...)
	}
	return listed, nil
}

// compileClaims is given the stages after all items too, which are not checked yet.
func (g *graph) compileClaims(vars *scope, later []*step) error {
	results := map[string]expression.Result{}
	for _, s := range slices.Concat(g.steps, later) {
		result := expression.Result{Type: reflect.TypeOf(s.kind.NewResult())}
		if lister, ok := s.stage.(KeyLister); ok && !slices.Contains(later, s) {
			result.Keys = lister.ResultKeys()
		}
		results[s.name] = result
	}
	for _, written := range g.source.Expect {
		c, err := compileClaim(vars, written, results)
		gathers := false
		if err == nil {
			gathers, err = g.source.claimGathers(c)
		}
		switch {
		case err != nil:
			return g.source.explain(written, "expect", err)
		case gathers:
			g.laterClaims = append(g.laterClaims, c)
		default:
			g.claims = append(g.claims, c)
		}
	}
	return nil
}

// blame names the row of a repeated step, unless the error is placed there already.
func (g *graph) blame(s *step, err error) error {
	explained := g.source.explain(s.node, s.subject(), err)
	if s.row == nil {
		return explained
	}
	row := g.source.position(s.row.Line, s.row.Column)
	if strings.HasPrefix(explained.Error(), row+":") {
		return explained
	}
	return g.source.explain(s.node, s.subject()+" for "+row, err)
}

func compileClaim(vars *scope, written *yaml.Node, results map[string]expression.Result) (c claim, err error) {
	if c.node, err = vars.substitute(written); err != nil {
		return c, err
	}
	if c.node.Kind != yaml.ScalarNode {
		return c, fmt.Errorf("expected an expression, found %s; put quotes around one that holds a colon or starts with [", describe(c.node))
	}
	c.Claim, err = expression.CompileClaim(c.node.Value, results)
	return c, err
}

// decode finds the step's kind and reads its settings.
func (s *step) decode(kinds []*Kind) error {
	if s.node.Kind != yaml.MappingNode {
		return mismatch(s.node, "a map of settings with the key use")
	}
	names := make([]string, len(kinds))
	for i, kind := range kinds {
		names[i] = kind.Name
	}
	use := child(s.node, "use")
	if use == nil {
		for key := range pairs(s.node) {
			if _, near := suggest.Nearest(key.Value, []string{"use"}); near {
				return At(key, suggest.Unknown("key", key.Value, []string{"use"}))
			}
		}
		return fmt.Errorf(`the key "use" is missing; it picks one of %s`, strings.Join(names, ", "))
	}
	i := slices.Index(names, use.Value)
	if i < 0 {
		return At(use, suggest.Unknown("kind of stage", use.Value, names))
	}
	s.kind, s.stage = kinds[i], kinds[i].New()
	own := *s.node
	own.Content = nil
	for key, value := range pairs(s.node) {
		switch key.Value {
		case "use", "from":
		case "form", "fro", "frm", "From", "FROM", "input":
			return atf(key, `unknown key %q; did you mean "from"?`, key.Value)
		default:
			own.Content = append(own.Content, key, value)
		}
	}
	return guarded(func() error { return decodeInto(&own, s.stage) })
}

// add checks s after the steps above it. below holds the steps that wait for it.
func (g *graph) add(s *step, below []string) error {
	if slices.Contains(g.steps, s) {
		return nil
	}
	if i := slices.Index(below, s.name); i >= 0 {
		cycle := strings.Join(append(below[i:], s.name), " <- ")
		return g.blame(s, atf(child(s.node, "from"), "the stages take their inputs from each other in a cycle: %s", cycle))
	}
	for _, from := range s.from {
		if err := g.add(from, append(below, s.name)); err != nil {
			return err
		}
	}
	if err := guarded(func() error { return g.check(s) }); err != nil {
		return g.blame(s, err)
	}
	g.steps = append(g.steps, s)
	return nil
}

func (g *graph) check(s *step) error {
	if err := cmp.Or(s.checkInputs(g.steps), s.findBranches()); err != nil {
		return err
	}
	s.locateFiles(g.source)
	if err := s.stage.Check(s.branches[0].chain(s)); err != nil {
		return err
	}
	if err := cmp.Or(s.findReads(), s.canonicalize()); err != nil {
		return err
	}
	parts := []string{s.kind.Name, string(s.keyed), s.borrowed()}
	for _, from := range s.from {
		parts = append(parts, from.signature.String())
	}
	for _, file := range s.files {
		parts = append(parts, file.path)
	}
	s.signature = cache.NewKey(parts...)
	return nil
}

// borrowed is what the stage took from elsewhere in the recipe, or empty.
func (s *step) borrowed() string {
	if borrower, ok := s.stage.(Borrower); ok {
		return borrower.Borrowed()
	}
	return ""
}

// selected returns the named steps and those above them, or all steps if none is named.
func (g *graph) selected(names []string) []*step {
	wanted := map[*step]bool{}
	if slices.ContainsFunc(names, func(name string) bool { return slices.Contains(g.source.Gathering, name) }) {
		for _, gatherer := range g.gatherers {
			wanted[gatherer.from[0]] = true
		}
	}
	for _, s := range slices.Backward(g.steps) {
		wanted[s] = wanted[s] || len(names) == 0 || slices.Contains(names, s.written)
		for _, from := range s.from {
			wanted[from] = wanted[from] || wanted[s]
		}
	}
	return slices.DeleteFunc(slices.Clone(g.steps), func(s *step) bool { return !wanted[s] })
}

// guarded turns a panic in a stage's code into an error.
func guarded(do func() error) (err error) {
	defer func() {
		if recovered := recover(); recovered != nil {
			cause, site := parallel.Origin(recovered)
			err = fmt.Errorf("a fault in the program, not in your data (%s): %v", site, cause)
			if shortage, ok := cause.(*machine.Shortage); ok {
				err = shortage
			}
		}
	}()
	return do()
}
