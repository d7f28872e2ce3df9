// Package expression compiles the conditions that recipes hold, in a pure and bounded part of the expr language.
//
// A Test is a condition over a struct, such as a rule's `when`. A Claim is a condition over stages' results.
package expression

import (
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/expr-lang/expr"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/vm"
)

// A Test is a checked condition over the fields of Env. It is safe for use by several goroutines.
type Test[Env any] struct {
	names    []string
	direct   func(Env) bool // nil where the condition needs the interpreter
	program  *vm.Program
	machines sync.Pool
}

// Compile checks that source is a condition over the struct Env, whose `expr` tags name its fields.
func Compile[Env any](source string) (*Test[Env], error) {
	fields := map[string]reflect.StructField{}
	var known []string
	for _, field := range reflect.VisibleFields(reflect.TypeFor[Env]()) {
		if name := field.Tag.Get("expr"); name != "" && name != "-" {
			fields[name] = field
			known = append(known, name)
		}
	}
	tree, names, err := parse(source, known, maxTestSteps)
	if err != nil {
		return nil, err
	}
	var env Env
	program, err := check(source, env)
	if err != nil {
		return nil, err
	}
	test := &Test[Env]{names: names, program: program, direct: translator[Env]{fields}.condition(tree)}
	test.machines.New = func() any { return new(vm.VM) }
	return test, nil
}

// Holds evaluates the condition. Plain arithmetic and comparisons take a few nanoseconds and allocate nothing.
func (t *Test[Env]) Holds(env Env) (bool, error) {
	if t.direct != nil {
		return t.direct(env), nil
	}
	return t.interpret(env)
}

// Uses reports whether the condition reads the name.
func (t *Test[Env]) Uses(name string) bool { return slices.Contains(t.names, name) }

func (t *Test[Env]) interpret(env Env) (bool, error) {
	machine := t.machines.Get().(*vm.VM)
	defer t.machines.Put(machine)
	return verdict(machine.Run(t.program, env))
}

var errNotCondition = errors.New("the expression must be true or false, such as a comparison with < or ==")

func verdict(value any, err error) (bool, error) {
	if err != nil {
		return false, plain(err)
	}
	holds, ok := value.(bool)
	if !ok {
		return false, errNotCondition
	}
	return holds, nil
}

// check compiles source with the types of env, and refuses it unless it can be true or false.
func check(source string, env any) (*vm.Program, error) {
	program, err := expr.Compile(source, append(language(), expr.Env(env))...)
	if err != nil {
		return nil, plain(err)
	}
	if kind := program.Node().Type().Kind(); kind != reflect.Bool && kind != reflect.Interface {
		return nil, errNotCondition
	}
	return program, checkVariables(program.Node())
}

var goWords = strings.NewReplacer(
	"map[string]interface {}", "a group of values", "[]interface {}", "a list", "interface {}", "a value",
	"float64", "number", "<nil>", "null")

var strayUnit = regexp.MustCompile(`(?i)Identifier\("[kMGmuµμn]?(Hz|A|V)"\)|bad number syntax: "[\d.]+[kMGmuµμnHAV]"`)

// plain puts one of expr's errors on one line, without Go's names for types.
func plain(err error) error {
	var located *file.Error
	if !errors.As(err, &located) {
		return err
	}
	if located.Prev != nil {
		return located.Prev
	}
	message := goWords.Replace(located.Message)
	switch {
	case strings.Contains(message, "unexpected token EOF"):
		return errors.New("the expression ends too soon")
	case strayUnit.MatchString(message):
		message = "numbers here carry no unit: write frequencies in GHz, and biases in the file's unit"
	case strings.Contains(message, `Operator("=")`):
		message = "write == to compare"
	case strings.Contains(message, "U+0026") || strings.Contains(message, `Operator("&")`):
		message = `write && for "and"`
	}
	return fmt.Errorf("%s (at character %d of the expression)", message, located.From+1)
}
