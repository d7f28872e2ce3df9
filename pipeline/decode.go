package pipeline

import (
	"encoding"
	"fmt"
	"math"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/suggest"
)

// Decode reads node into the value that `into` points to, and leaves alone the fields that node does not give.
// UnmarshalYAML methods use it in place of node.Decode.
//
// It refuses unknown and duplicate keys, a missing key tagged `recipe:"required"`, a fraction for a whole number,
// NaN and infinity, and a key without a value. It reads 010 as ten. Embedded structs are inline. Its errors carry
// their position, as from At.
func Decode(node *yaml.Node, into any) error {
	node, err := expand(node)
	if err != nil {
		return err
	}
	return decodeInto(node, into)
}

// decodeInto is Decode for a node that is already expanded.
func decodeInto(node *yaml.Node, into any) error {
	target := reflect.ValueOf(into)
	if target.Kind() != reflect.Pointer || target.IsNil() {
		return fmt.Errorf("cannot decode into a %T", into)
	}
	return decodeValue(node, target.Elem())
}

func decodeValue(node *yaml.Node, v reflect.Value) error {
	if raw, ok := v.Addr().Interface().(*yaml.Node); ok {
		*raw = *node
		return nil
	}
	if isNull(node) {
		if kind := v.Kind(); kind != reflect.Pointer && kind != reflect.Map && kind != reflect.Slice && kind != reflect.Interface {
			return atf(node, "a value is missing")
		}
		v.SetZero()
		return nil
	}
	switch custom := v.Addr().Interface().(type) {
	case yaml.Unmarshaler:
		return At(node, custom.UnmarshalYAML(node))
	case encoding.TextUnmarshaler:
		if node.Kind != yaml.ScalarNode {
			return mismatch(node, "text")
		}
		return At(node, custom.UnmarshalText([]byte(node.Value)))
	}
	switch v.Kind() {
	case reflect.Pointer:
		// A default may point to something shared, so it is copied.
		fresh := reflect.New(v.Type().Elem())
		if !v.IsNil() {
			fresh.Elem().Set(v.Elem())
		}
		v.Set(fresh)
		return decodeValue(node, v.Elem())
	case reflect.Struct:
		return decodeStruct(node, v)
	case reflect.Map:
		return decodeMap(node, v)
	case reflect.Slice, reflect.Array:
		return decodeList(node, v)
	case reflect.Interface:
		if v.NumMethod() == 0 {
			v.Set(reflect.ValueOf(plainValue(node)))
			return nil
		}
	}
	return decodeScalar(node, v)
}

func mismatch(node *yaml.Node, want string) error {
	return atf(node, "expected %s, found %s", want, describe(node))
}

// A field is a struct field that a key sets.
type field struct {
	key      string
	value    reflect.Value
	required bool
}

// fieldsOf lists a struct's fields with those of inline structs, and the inline map that takes other keys, if any.
func fieldsOf(v reflect.Value) (fields []field, rest reflect.Value) {
	for i := range v.NumField() {
		about, value := v.Type().Field(i), v.Field(i)
		key, options, _ := strings.Cut(about.Tag.Get("yaml"), ",")
		inline := slices.Contains(strings.Split(options, ","), "inline") || about.Anonymous && key == ""
		if inline && value.Kind() == reflect.Pointer && value.CanSet() {
			if value.IsNil() {
				value.Set(reflect.New(value.Type().Elem()))
			}
			value = value.Elem()
		}
		switch {
		case key == "-":
		case inline && value.Kind() == reflect.Struct:
			inner, innerRest := fieldsOf(value)
			fields = append(fields, inner...)
			if innerRest.IsValid() {
				rest = innerRest
			}
		case !about.IsExported():
		case inline && value.Kind() == reflect.Map:
			rest = value
		default:
			if key == "" {
				key = strings.ToLower(about.Name)
			}
			fields = append(fields, field{key, value, about.Tag.Get("recipe") == "required"})
		}
	}
	return fields, rest
}

func decodeStruct(node *yaml.Node, v reflect.Value) error {
	fields, rest := fieldsOf(v)
	keys := make([]string, len(fields))
	for i, f := range fields {
		keys[i] = f.key
	}
	if node.Kind != yaml.MappingNode {
		return mismatch(node, "a map with keys from "+strings.Join(keys, ", "))
	}
	others := &yaml.Node{Kind: yaml.MappingNode}
	for key, value := range pairs(node) {
		switch i := slices.Index(keys, key.Value); {
		case i >= 0:
			if err := decodeValue(value, fields[i].value); err != nil {
				return under(key.Value, err)
			}
		case rest.IsValid():
			others.Content = append(others.Content, key, value)
		default:
			return unknownKey(key, value, keys)
		}
	}
	for _, f := range fields {
		if given := child(node, f.key); f.required && (given == nil || isNull(given)) {
			return atf(node, "the key %q is missing", f.key)
		}
	}
	if rest.IsValid() {
		return decodeMap(others, rest)
	}
	return nil
}

// unknownKey also explains the keys that YAML makes up from a slip inside {...}.
func unknownKey(key, value *yaml.Node, keys []string) error {
	if _, near := suggest.Nearest(key.Value, keys); isNull(value) {
		if name, _, joined := strings.Cut(key.Value, ":"); joined {
			return atf(key, "put a space after %q", name+":")
		} else if !near {
			return atf(key, "%q has no key; inside {...} a comma ends a value, so put quotes around text "+
				"that holds one, and write decimals with a point", key.Value)
		}
	}
	return At(key, suggest.Unknown("key", key.Value, keys))
}

func decodeMap(node *yaml.Node, v reflect.Value) error {
	if node.Kind != yaml.MappingNode {
		return mismatch(node, "a map")
	}
	fresh := reflect.MakeMap(v.Type())
	for keyNode, valueNode := range pairs(node) {
		key, value := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
		if err := decodeValue(keyNode, key); err != nil {
			return err
		}
		if fresh.MapIndex(key).IsValid() {
			return atf(keyNode, "the key %q is given twice", keyNode.Value)
		}
		if err := decodeValue(valueNode, value); err != nil {
			return under(keyNode.Value, err)
		}
		fresh.SetMapIndex(key, value)
	}
	v.Set(fresh)
	return nil
}

func decodeList(node *yaml.Node, v reflect.Value) error {
	switch {
	case node.Kind != yaml.SequenceNode:
		return mismatch(node, "a list in [...]")
	case v.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), len(node.Content), len(node.Content)))
	case v.Len() != len(node.Content):
		return atf(node, "expected a list of %d values, found %d", v.Len(), len(node.Content))
	}
	for i, item := range node.Content {
		if err := decodeValue(item, v.Index(i)); err != nil {
			return under(strconv.Itoa(i), err)
		}
	}
	return nil
}

func decodeScalar(node *yaml.Node, v reflect.Value) error {
	switch {
	case v.Kind() == reflect.String:
		if node.Kind != yaml.ScalarNode {
			return mismatch(node, "text")
		}
		v.SetString(node.Value)
	case v.Kind() == reflect.Bool:
		switch strings.ToLower(node.Value) {
		case "true", "yes", "on":
			v.SetBool(true)
		case "false", "no", "off":
			v.SetBool(false)
		default:
			return mismatch(node, "true or false")
		}
	case v.CanFloat():
		x, ok := parseNumber(node.Value)
		if !ok || v.OverflowFloat(x) {
			return mismatch(node, "a number")
		}
		v.SetFloat(x)
	case v.CanInt():
		n, err := strconv.ParseInt(wholeDigits(node.Value), 10, v.Type().Bits())
		if err != nil {
			return mismatch(node, "a whole number")
		}
		v.SetInt(n)
	case v.CanUint():
		n, err := strconv.ParseUint(strings.TrimPrefix(wholeDigits(node.Value), "+"), 10, v.Type().Bits())
		if err != nil {
			return mismatch(node, "a whole number from 0 up")
		}
		v.SetUint(n)
	default:
		return atf(node, "cannot read a setting of type %s", v.Type())
	}
	return nil
}

var decimal = regexp.MustCompile(`^[-+]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][-+]?\d+)?$`)

// parseNumber reads a finite decimal number. Word processors write the minus sign as U+2212.
func parseNumber(text string) (float64, bool) {
	text = strings.ReplaceAll(strings.TrimSpace(text), "\u2212", "-")
	x, err := strconv.ParseFloat(strings.ReplaceAll(text, "_", ""), 64)
	return x, err == nil && decimal.MatchString(text)
}

// wholeDigits rewrites 1e3 and 2.0 as digits. It returns other text as it is, so long integers lose nothing.
func wholeDigits(text string) string {
	if x, ok := parseNumber(text); ok && x == math.Trunc(x) && math.Abs(x) < 1<<53 {
		return strconv.FormatInt(int64(x), 10)
	}
	return text
}

// plainValue gives an expanded node as maps, lists, text, numbers and booleans, which always marshal to JSON.
func plainValue(node *yaml.Node) any {
	switch {
	case node.Kind == yaml.MappingNode:
		values := map[string]any{}
		for key, value := range pairs(node) {
			values[key.Value] = plainValue(value)
		}
		return values
	case node.Kind == yaml.SequenceNode:
		values := make([]any, len(node.Content))
		for i, item := range node.Content {
			values[i] = plainValue(item)
		}
		return values
	case isNull(node):
		return nil
	}
	switch node.ShortTag() {
	case "!!bool":
		return strings.EqualFold(node.Value, "true")
	case "!!int", "!!float":
		if n, err := strconv.Atoi(node.Value); err == nil {
			return n
		}
		if n, err := strconv.ParseUint(node.Value, 10, 64); err == nil {
			return n
		}
		if x, ok := parseNumber(node.Value); ok {
			return x
		}
	}
	return node.Value
}
