package expression

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/expr-lang/expr"
	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/parser"

	"fluxtrace/internal/suggest"
)

// expr bounds memory but not time, so the steps that an expression can take are counted before it runs.
const (
	maxLength     = 10_000     // bytes of source
	maxTestSteps  = 10_000     // a Test may run for every pixel
	maxClaimSteps = 10_000_000 // a Claim runs once
	assumedLength = 200        // of a list in a result
)

// builtins are those of expr that give the same answer every time, at a cost in proportion to their input.
var builtins = []string{
	"abs", "all", "any", "ceil", "count", "filter", "first", "float", "floor", "int", "keys", "last", "len",
	"lower", "map", "max", "mean", "median", "min", "none", "one", "round", "sum", "upper", "values",
}

var unary = map[string]func(float64) float64{
	"sqrt": math.Sqrt, "exp": math.Exp, "log": math.Log, "log2": math.Log2, "log10": math.Log10,
	"sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "asin": math.Asin, "acos": math.Acos, "atan": math.Atan,
	"sinh": math.Sinh, "cosh": math.Cosh, "tanh": math.Tanh,
}

var binary = map[string]func(float64, float64) float64{
	"pow": math.Pow, "hypot": math.Hypot, "atan2": math.Atan2, "mod": math.Mod,
}

// pi is the one constant.
const pi = "pi"

func functionNames() []string {
	return slices.Concat(builtins, slices.Collect(maps.Keys(unary)), slices.Collect(maps.Keys(binary)))
}

// language returns the options that every expression is compiled with.
func language() []expr.Option {
	// The optimizer would fold constants at a cost that steps does not count, and hide nodes from later checks.
	options := []expr.Option{expr.DisableAllBuiltins(), expr.Optimize(false), expr.Patch(visitor(putPi))}
	for _, name := range builtins {
		options = append(options, expr.EnableBuiltin(name))
	}
	for name, f := range unary {
		options = append(options, expr.Function(name, func(args ...any) (any, error) {
			x, ok := number(args[0])
			if !ok {
				return nil, fmt.Errorf("%s needs a number", name)
			}
			return f(x), nil
		}, new(func(float64) float64), new(func(int) float64)))
	}
	for name, f := range binary {
		options = append(options, expr.Function(name, func(args ...any) (any, error) {
			x, okX := number(args[0])
			y, okY := number(args[1])
			if !okX || !okY {
				return nil, fmt.Errorf("%s needs two numbers", name)
			}
			return f(x, y), nil
		}, new(func(float64, float64) float64), new(func(int, float64) float64),
			new(func(float64, int) float64), new(func(int, int) float64)))
	}
	return options
}

func number(value any) (float64, bool) {
	switch v := reflect.ValueOf(value); {
	case v.CanFloat():
		return v.Float(), true
	case v.CanInt():
		return float64(v.Int()), true
	}
	return 0, false
}

// A visitor sees each node after its children.
type visitor func(node *ast.Node)

func (v visitor) Visit(node *ast.Node) { v(node) }

func walk(tree ast.Node, visit func(ast.Node)) {
	ast.Walk(&tree, visitor(func(node *ast.Node) { visit(*node) }))
}

func putPi(node *ast.Node) {
	if name, ok := (*node).(*ast.IdentifierNode); ok && name.Value == pi {
		ast.Patch(node, &ast.FloatNode{Value: math.Pi})
	}
}

// parse refuses unknown names and costly expressions. It returns the tree and the known names in use.
func parse(source string, known []string, maxSteps float64) (ast.Node, []string, error) {
	if len(source) > maxLength {
		return nil, nil, fmt.Errorf("the expression has %d characters; the limit is %d", len(source), maxLength)
	}
	if strings.TrimSpace(source) == "" {
		return nil, nil, errors.New("the expression is empty")
	}
	parsed, err := parser.Parse(source)
	if err != nil {
		return nil, nil, plain(err)
	}
	tree := parsed.Node
	ast.Walk(&tree, visitor(putPi))
	used, err := checkNames(tree, known)
	if err != nil {
		return nil, nil, err
	}
	steps, err := countSteps(tree)
	if err == nil && steps > maxSteps {
		err = fmt.Errorf("the expression could take %.3g steps; the limit is %.0f", steps, maxSteps)
	}
	return tree, used, err
}

func checkNames(tree ast.Node, known []string) (used []string, err error) {
	fail := func(cause error) {
		if err == nil {
			err = cause
		}
	}
	functions := functionNames()
	called, declared := map[ast.Node]bool{}, map[string]bool{}
	walk(tree, func(node ast.Node) {
		name := ""
		switch node := node.(type) {
		case *ast.VariableDeclaratorNode:
			declared[node.Name] = true
			return
		case *ast.BuiltinNode:
			name = node.Name
		case *ast.CallNode:
			called[node.Callee], name = true, node.Callee.String()
		default:
			return
		}
		if name == "now" || name == "date" {
			fail(fmt.Errorf("there is no %s(): a result that depended on the time could not be cached", name))
		} else if !slices.Contains(functions, name) {
			fail(suggest.Unknown("function", name, functions))
		}
	})
	walk(tree, func(node ast.Node) {
		switch name, ok := node.(*ast.IdentifierNode); {
		case !ok || called[node] || slices.Contains(used, name.Value):
		case slices.Contains(known, name.Value):
			used = append(used, name.Value)
		case !declared[name.Value]:
			fail(suggest.Unknown("name", name.Value, known))
		}
	})
	return used, err
}

// countSteps bounds the work of one evaluation: a node costs one step for each turn of the loops around it.
func countSteps(tree ast.Node) (steps float64, err error) {
	turns := map[ast.Node]float64{}
	walk(tree, func(node ast.Node) {
		turns[node] = 1
		switch node := node.(type) {
		case *ast.BinaryNode:
			if node.Operator == ".." {
				if turns[node] = lengthOf(node); math.IsNaN(turns[node]) {
					err = errors.New("a range needs whole numbers at both ends, such as 2..5")
				}
			}
		case *ast.BuiltinNode:
			if len(node.Arguments) == 2 && isPredicate(node.Arguments[1]) {
				length := lengthOf(node.Arguments[0])
				walk(node.Arguments[1], func(inner ast.Node) { turns[inner] *= length })
			}
			// Each map can double what the one before it made.
			if node.Name == "map" && len(node.Arguments) > 0 && ast.Find(node.Arguments[0], isMap) != nil {
				err = errors.New("map cannot take the list that another map makes; join them into one")
			}
		}
	})
	for _, count := range turns {
		steps += count
	}
	return steps, err
}

func isPredicate(node ast.Node) bool {
	_, ok := node.(*ast.PredicateNode)
	return ok
}

func isMap(node ast.Node) bool {
	call, ok := node.(*ast.BuiltinNode)
	return ok && call.Name == "map"
}

// lengthOf bounds the length of the list that node gives. It is NaN for a range whose ends are not written out.
func lengthOf(node ast.Node) float64 {
	switch node := node.(type) {
	case *ast.ArrayNode:
		return float64(max(1, len(node.Nodes)))
	case *ast.BinaryNode:
		if node.Operator == ".." {
			return max(1, wholeNumber(node.Right)-wholeNumber(node.Left)+1)
		}
	}
	// The list comes from a result, or from one of the lists written inside node.
	longest := float64(assumedLength)
	walk(node, func(inner ast.Node) {
		_, isList := inner.(*ast.ArrayNode)
		if operation, ok := inner.(*ast.BinaryNode); isList || ok && operation.Operator == ".." {
			longest = max(longest, lengthOf(inner))
		}
	})
	return longest
}

func wholeNumber(node ast.Node) float64 {
	switch node := node.(type) {
	case *ast.IntegerNode:
		return float64(node.Value)
	case *ast.UnaryNode:
		if node.Operator == "-" {
			return -wholeNumber(node.Node)
		}
	}
	return math.NaN()
}

// checkVariables refuses a `let` of text or a list, since a chain of those can grow without bound.
func checkVariables(typed ast.Node) (err error) {
	walk(typed, func(node ast.Node) {
		if let, ok := node.(*ast.VariableDeclaratorNode); ok {
			if kind := let.Value.Type().Kind(); kind < reflect.Bool || kind > reflect.Float64 {
				err = fmt.Errorf("let %s must name a number or a condition", let.Name)
			}
		}
	})
	return err
}
