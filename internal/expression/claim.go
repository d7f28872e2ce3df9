package expression

import (
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"

	"github.com/expr-lang/expr"
	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/types"

	"fluxtrace/internal/suggest"
)

// A Claim is a checked condition over results that are known by name and held as JSON.
type Claim struct {
	source string
	names  []string
	shapes map[string]*shape
}

// A Value is something that a Claim looked at.
type Value struct {
	Name string `json:"name"` // such as fit.params.EJ.value
	Text string `json:"value"`
}

// Reserved reports whether the language keeps a word for itself, so that it cannot name a result.
func Reserved(word string) bool {
	return slices.Contains([]string{
		pi, "and", "or", "not", "in", "let", "if", "else", "true", "false", "nil",
		"matches", "contains", "startsWith", "endsWith",
	}, word)
}

// A Result is what is known of a result before it has been computed.
type Result struct {
	Type reflect.Type        // that it is marshalled from
	Keys map[string][]string // for some of its fields that are maps, all the keys that they can have
}

// CompileClaim checks source against what is known of the results.
func CompileClaim(source string, results map[string]Result) (*Claim, error) {
	tree, names, err := parse(source, slices.Collect(maps.Keys(results)), maxClaimSteps)
	if err != nil {
		return nil, err
	}
	claim := &Claim{source: source, names: names, shapes: map[string]*shape{}}
	env := types.Map{}
	for _, name := range names {
		claim.shapes[name] = shapeOf(results[name].Type, nil)
		for field, keys := range results[name].Keys {
			if s := claim.shapes[name].fields[field]; s != nil {
				s.keys = keys
			}
		}
		env[name] = claim.shapes[name].exprType()
	}
	if err := claim.checkFields(tree); err != nil {
		return nil, err
	}
	if _, err := check(source, env); err != nil {
		return nil, err
	}
	return claim, nil
}

// Names returns the results that the claim reads.
func (c *Claim) Names() []string { return c.names }

// checkFields follows each chain of members as far as the types tell.
func (c *Claim) checkFields(tree ast.Node) (err error) {
	shapes, asked := map[ast.Node]*shape{}, map[string]bool{}
	walk(tree, func(node ast.Node) {
		switch node := node.(type) {
		case *ast.BinaryNode:
			// After `"EL" in fit.params`, the claim may name a key that is not there.
			if key, ok := node.Left.(*ast.StringNode); ok && node.Operator == "in" {
				asked[key.Value] = true
			}
		case *ast.IdentifierNode:
			shapes[node] = c.shapes[node.Value]
		case *ast.ChainNode:
			shapes[node] = shapes[node.Node]
		case *ast.MemberNode:
			owner := shapes[node.Node]
			key, named := node.Property.(*ast.StringNode)
			switch {
			case owner == nil || owner.kind == reflect.Interface || err != nil:
			case owner.keys != nil && named && !node.Optional && !asked[key.Value] && !slices.Contains(owner.keys, key.Value):
				err = fmt.Errorf("%s: %w", node.Node, suggest.Unknown("key", key.Value, owner.keys))
			case owner.element != nil:
				shapes[node] = owner.element
			case owner.kind != reflect.Struct:
				err = fmt.Errorf("%s is a single value, so there is no %s", node.Node, node)
			case named:
				if shapes[node] = owner.fields[key.Value]; shapes[node] == nil {
					err = fmt.Errorf("%s: %w", node.Node, suggest.Unknown("field", key.Value, slices.Collect(maps.Keys(owner.fields))))
				}
			}
		}
	})
	return err
}

// Evaluate also returns the values that the claim saw. A missing key or a null is an error, never true or false,
// except that a null may be compared with nil or replaced with ??.
func (c *Claim) Evaluate(results map[string]json.RawMessage) (holds bool, seen []Value, err error) {
	env := map[string]any{}
	for _, name := range c.names {
		var value any
		if err := json.Unmarshal(results[name], &value); err != nil {
			return false, nil, fmt.Errorf("the result of %s: %w", name, err)
		}
		env[name] = c.shapes[name].complete(value)
	}
	var e evaluation
	program, err := expr.Compile(c.source, append(language(), expr.Patch(e.guard()),
		expr.Function(memberFunction, e.member), expr.Function(equalFunction, equal))...)
	if err != nil {
		return false, nil, plain(err)
	}
	holds, err = verdict(expr.Run(program, env))
	return holds, e.seen, err
}

// No source can spell these names.
const (
	memberFunction = "<member>"
	equalFunction  = "<equal>"
)

const maxSeen = 12

// An evaluation replaces the operations that expr lets fail silently.
type evaluation struct {
	accesses []*access
	seen     []Value
}

// An access is one member of a chain, as in fit.rms or fit["rms"].
type access struct {
	text, owner string
	optional    bool // written with ?.
	mayBeNull   bool
}

func (e *evaluation) guard() visitor {
	accessOf := map[ast.Node]*access{}
	textOf := func(node ast.Node) string {
		if a := accessOf[node]; a != nil {
			return a.text
		}
		if name, ok := node.(*ast.IdentifierNode); ok {
			return name.Value
		}
		return "#"
	}
	allowNull := func(node ast.Node) {
		if a := accessOf[node]; a != nil {
			a.mayBeNull = true
		}
	}
	call := func(name string, arguments ...ast.Node) ast.Node {
		return &ast.CallNode{Callee: &ast.IdentifierNode{Value: name}, Arguments: arguments}
	}
	return func(place *ast.Node) {
		switch node := (*place).(type) {
		case *ast.ChainNode:
			*place = node.Node
		case *ast.MemberNode:
			owner := textOf(node.Node)
			written := ast.MemberNode{Node: &ast.IdentifierNode{Value: owner}, Property: node.Property}
			if _, computed := node.Property.(*ast.CallNode); computed {
				written.Property = &ast.IdentifierNode{Value: textOf(node.Property)}
			}
			a := &access{text: written.String(), owner: owner, optional: node.Optional}
			if inner := accessOf[node.Node]; inner != nil {
				a.optional = a.optional || inner.optional
				inner.mayBeNull = a.optional
			}
			ast.Patch(place, call(memberFunction, node.Node, node.Property, &ast.IntegerNode{Value: len(e.accesses)}))
			e.accesses, accessOf[*place] = append(e.accesses, a), a
		case *ast.BinaryNode:
			_, leftNil := node.Left.(*ast.NilNode)
			_, rightNil := node.Right.(*ast.NilNode)
			switch compares := node.Operator == "==" || node.Operator == "!="; {
			case node.Operator == "??" || compares && rightNil:
				allowNull(node.Left)
			case compares && leftNil:
				allowNull(node.Right)
			case compares:
				ast.Patch(place, call(equalFunction, node.Left, node.Right, &ast.BoolNode{Value: node.Operator == "=="}))
			}
		}
	}
}

func (e *evaluation) member(args ...any) (any, error) {
	a := e.accesses[args[2].(int)]
	var value any
	switch owner := args[0].(type) {
	case map[string]any:
		key, found := fmt.Sprint(args[1]), false
		if value, found = owner[key]; !found && !a.optional {
			return nil, fmt.Errorf("%s: %w", a.owner, suggest.Unknown("key", key, slices.Collect(maps.Keys(owner))))
		}
	case []any:
		i, whole := args[1].(int)
		if !whole || i < -len(owner) || i >= len(owner) {
			return nil, fmt.Errorf("%s is a list of %d, so there is no %s", a.owner, len(owner), a.text)
		}
		value = owner[(i+len(owner))%len(owner)]
	default:
		if owner != nil || !a.optional {
			return nil, fmt.Errorf("%s is %s, so there is no %s", a.owner, show(owner), a.text)
		}
	}
	if value == nil && !a.mayBeNull {
		return nil, fmt.Errorf("%s is null: the stage could not give it a value", a.text)
	}
	if _, group := value.(map[string]any); !group && len(e.seen) < maxSeen {
		if shown := (Value{a.text, show(value)}); !slices.Contains(e.seen, shown) {
			e.seen = append(e.seen, shown)
		}
	}
	return value, nil
}

// equal is == or !=, for two values of one sort.
func equal(args ...any) (any, error) {
	x, firstIsNumber := number(args[0])
	y, secondIsNumber := number(args[1])
	if firstIsNumber && secondIsNumber {
		return (x == y) == args[2], nil
	}
	if reflect.TypeOf(args[0]) != reflect.TypeOf(args[1]) {
		return nil, fmt.Errorf("cannot compare %s with %s", show(args[0]), show(args[1]))
	}
	first, _ := json.Marshal(args[0])
	second, _ := json.Marshal(args[1])
	return (string(first) == string(second)) == args[2], nil
}

func show(value any) string {
	switch value := value.(type) {
	case nil:
		return "null"
	case float64:
		return strconv.FormatFloat(value, 'g', 10, 64)
	case string:
		return fmt.Sprintf("%.80q", value)
	case map[string]any:
		return "a group of values"
	case []any:
		return fmt.Sprintf("a list of %d", len(value))
	}
	return fmt.Sprint(value)
}
