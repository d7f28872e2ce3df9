package expression

import (
	"math"
	"reflect"
	"unsafe"

	"github.com/expr-lang/expr/ast"
)

// A translator turns arithmetic and comparisons of float64 fields into closures, which run many times faster
// than the interpreter. Its methods return nil for anything else.
type translator[Env any] struct {
	fields map[string]reflect.StructField
}

func (t translator[Env]) condition(node ast.Node) func(Env) bool {
	switch node := node.(type) {
	case *ast.BoolNode:
		return func(Env) bool { return node.Value }
	case *ast.UnaryNode:
		if a := t.condition(node.Node); a != nil && (node.Operator == "!" || node.Operator == "not") {
			return func(e Env) bool { return !a(e) }
		}
	case *ast.BinaryNode:
		switch node.Operator {
		case "&&", "and":
			if a, b := t.condition(node.Left), t.condition(node.Right); a != nil && b != nil {
				return func(e Env) bool { return a(e) && b(e) }
			}
		case "||", "or":
			if a, b := t.condition(node.Left), t.condition(node.Right); a != nil && b != nil {
				return func(e Env) bool { return a(e) || b(e) }
			}
		default:
			return t.comparison(node)
		}
	}
	return nil
}

func (t translator[Env]) comparison(node *ast.BinaryNode) func(Env) bool {
	a, b := t.operands(node)
	if a == nil || b == nil {
		return nil
	}
	switch node.Operator {
	case "<":
		return func(e Env) bool { return a(e) < b(e) }
	case "<=":
		return func(e Env) bool { return a(e) <= b(e) }
	case ">":
		return func(e Env) bool { return a(e) > b(e) }
	case ">=":
		return func(e Env) bool { return a(e) >= b(e) }
	case "==":
		return func(e Env) bool { return a(e) == b(e) }
	case "!=":
		return func(e Env) bool { return a(e) != b(e) }
	}
	return nil
}

// operands leaves the arithmetic of two whole numbers to the interpreter, which does not round it.
func (t translator[Env]) operands(node *ast.BinaryNode) (a, b func(Env) float64) {
	if node.Operator != "/" && !math.IsNaN(wholeNumber(node.Left)+wholeNumber(node.Right)) {
		return nil, nil
	}
	return t.number(node.Left), t.number(node.Right)
}

func (t translator[Env]) number(node ast.Node) func(Env) float64 {
	if whole := wholeNumber(node); !math.IsNaN(whole) {
		whole = float64(whole + 0) // whole numbers have no negative zero
		return func(Env) float64 { return whole }
	}
	switch node := node.(type) {
	case *ast.FloatNode:
		value := node.Value
		return func(Env) float64 { return value }
	case *ast.IdentifierNode:
		if field, ok := t.fields[node.Value]; ok && len(field.Index) == 1 && field.Type == reflect.TypeFor[float64]() {
			offset := field.Offset
			return func(e Env) float64 { return *(*float64)(unsafe.Add(unsafe.Pointer(&e), offset)) }
		}
	case *ast.UnaryNode:
		if a := t.number(node.Node); a != nil && node.Operator == "-" {
			return func(e Env) float64 { return -a(e) }
		}
	case *ast.BinaryNode:
		return t.arithmetic(node)
	case *ast.BuiltinNode:
		return t.call(node.Name, node.Arguments)
	case *ast.CallNode:
		return t.call(node.Callee.String(), node.Arguments)
	}
	return nil
}

func (t translator[Env]) arithmetic(node *ast.BinaryNode) func(Env) float64 {
	a, b := t.operands(node)
	if a == nil || b == nil {
		return nil
	}
	switch node.Operator {
	case "+":
		return func(e Env) float64 { return a(e) + b(e) }
	case "-":
		return func(e Env) float64 { return a(e) - b(e) }
	case "*":
		return func(e Env) float64 { return a(e) * b(e) }
	case "/":
		return func(e Env) float64 { return a(e) / b(e) }
	case "**", "^":
		return func(e Env) float64 { return math.Pow(a(e), b(e)) }
	}
	return nil
}

func (t translator[Env]) call(name string, arguments []ast.Node) func(Env) float64 {
	if f := binary[name]; f != nil && len(arguments) == 2 {
		if a, b := t.number(arguments[0]), t.number(arguments[1]); a != nil && b != nil {
			return func(e Env) float64 { return f(a(e), b(e)) }
		}
	}
	if len(arguments) != 1 {
		return nil
	}
	f := unary[name]
	if name == "abs" && math.IsNaN(wholeNumber(arguments[0])) {
		f = math.Abs
	}
	if a := t.number(arguments[0]); f != nil && a != nil {
		return func(e Env) float64 { return f(a(e)) }
	}
	return nil
}
