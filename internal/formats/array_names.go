package formats

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/suggest"
)

func baseName(name string) string { return name[strings.LastIndexByte(name, '/')+1:] }

// groupOf is what stands before the base name, with its slash.
func groupOf(name string) string { return name[:strings.LastIndexByte(name, '/')+1] }

// lookUp returns the arrays that a name in a recipe may mean: by its full name if there is one, and otherwise
// without groups, unit or letter case, or by the file's label.
func lookUp(arrays []*array.Array, name string) ([]*array.Array, error) {
	name = strings.TrimPrefix(name, "/")
	bare, _ := splitUnit(name)
	for _, matches := range []func(a *array.Array) bool{
		func(a *array.Array) bool { return a.Name == name || slices.Contains(a.Aliases, name) },
		func(a *array.Array) bool { return strings.HasSuffix(a.Name, "/"+name) },
		func(a *array.Array) bool {
			own, _ := splitUnit(baseName(a.Name))
			return slices.ContainsFunc([]string{a.Name, baseName(a.Name), own, a.Label}, func(known string) bool {
				return known != "" && strings.EqualFold(known, name)
			})
		},
		func(a *array.Array) bool {
			return strings.EqualFold(a.Name, bare) && unitOf(a) != "" && strings.Contains(name, unitOf(a))
		},
		// A record array, or a group, stands for what is in it.
		func(a *array.Array) bool {
			return strings.HasPrefix(a.Name, name+"/") || strings.HasPrefix(a.Name, `"`+name+`"/`)
		},
	} {
		if found := filter(arrays, matches); len(found) > 0 {
			return found, nil
		}
	}
	var known []string
	for _, a := range arrays[:min(len(arrays), 100)] {
		known = append(known, a.Name)
	}
	return nil, suggest.Unknown("array", name, known)
}

// kinship is high for names that belong together: in one group, or both with a tag such as "q0".
func kinship(a, b string) int {
	groupsA, groupsB := strings.Split(a, "/"), strings.Split(b, "/")
	shared := 0
	for shared < min(len(groupsA), len(groupsB))-1 && groupsA[shared] == groupsB[shared] {
		shared++
	}
	score := 100 * shared
	if shared == len(groupsB)-1 {
		score += 50 // b is beside a or above it, not in another branch
	}
	tagsB := tags(baseName(b))
	for _, tag := range tags(baseName(a)) {
		if slices.Contains(tagsB, tag) {
			score++
		}
	}
	return score
}

// tags are the parts of a name that hold a digit.
func tags(name string) []string {
	parts := strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	return filter(parts, func(part string) bool { return strings.ContainsFunc(part, unicode.IsDigit) })
}

// joinName puts a name in a group. Either may be empty, and fallback serves where both are.
func joinName(group, name, fallback string) string {
	switch {
	case group != "" && name != "":
		return group + "/" + name
	case group+name == "":
		return fallback
	}
	return group + name
}

// cleanText makes a name from a file valid UTF-8. Older programs write "µA" in Windows' code page.
func cleanText(text string) string {
	if !utf8.ValidString(text) {
		text, _ = charmap.Windows1252.NewDecoder().String(text) // every byte decodes to something
	}
	return text
}

func describeArrays(arrays []*array.Array) string {
	const listed = 12
	var parts []string
	for _, a := range arrays[:min(len(arrays), listed)] {
		parts = append(parts, fmt.Sprintf("%q (%s)", a.Name, array.ShapeText(a.Shape)))
	}
	if len(arrays) > listed {
		parts = append(parts, fmt.Sprintf("and %d more", len(arrays)-listed))
	}
	return strings.Join(parts, ", ")
}

// pointDimension ends the name of the axis along an instrument's trace.
const pointDimension = " point"

var quantifyName = regexp.MustCompile(`^[xy]\d+$`)
