package patch

import (
	"reflect"
	"slices"
	"strconv"

	"gopkg.in/yaml.v3"
)

// A change gives what a decoded map or list is meant to become.
type change func(container any) any

// agrees reports whether a new text holds just the old one's values, with a change to the container at a path.
func agrees(before, after string, path Path, intended change) bool {
	var was, is any
	if yaml.Unmarshal([]byte(before), &was) != nil || yaml.Unmarshal([]byte(after), &is) != nil {
		return false
	}
	for _, step := range slices.Backward(path) {
		intended = within(step, intended)
	}
	return reflect.DeepEqual(intended(was), is)
}

// hidden reports whether a path has a value that is not spelled out there, since it comes through an alias.
func (d *Document) hidden(path Path) bool {
	if d.Find(path) != nil {
		return false
	}
	value := decoded(d.text)
	for _, step := range path {
		container, _ := value.(map[string]any)
		value = container[step]
	}
	return value != nil
}

func within(step string, inner change) change {
	return func(container any) any {
		switch container := container.(type) {
		case map[string]any:
			container[step] = inner(container[step])
		case []any:
			if i, err := strconv.Atoi(step); err == nil && i < len(container) {
				container[i] = inner(container[i])
			}
		}
		return container
	}
}

func decoded(text string) (value any) {
	_ = yaml.Unmarshal([]byte(text), &value) // then the new text does not decode either
	return value
}

func setting(step, value string) change {
	return within(step, func(any) any { return decoded(value) })
}

func appending(step, item string) change {
	return within(step, func(container any) any {
		list, _ := container.([]any)
		return append(list, decoded(item))
	})
}

func removing(step string) change {
	return func(container any) any {
		switch container := container.(type) {
		case map[string]any:
			delete(container, step)
		case []any:
			i, _ := strconv.Atoi(step) // Find has read it as a position
			return slices.Delete(container, i, i+1)
		}
		return container
	}
}
