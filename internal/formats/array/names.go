package array

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"fluxtrace/internal/formats/naming"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/suggest"
)

// BaseName is a name without its groups.
func BaseName(name string) string { return name[strings.LastIndexByte(name, '/')+1:] }

// GroupOf is what stands before the base name, with its slash.
func GroupOf(name string) string { return name[:strings.LastIndexByte(name, '/')+1] }

// LookUp returns the arrays that a name in a recipe may mean: by its full name if there is one, and otherwise
// without groups, unit or letter case, or by the file's label.
func LookUp(arrays []*Array, name string) ([]*Array, error) {
	name = strings.TrimPrefix(name, "/")
	bare, _ := naming.SplitUnit(name)
	for _, matches := range []func(a *Array) bool{
		func(a *Array) bool { return a.Name == name || slices.Contains(a.Aliases, name) },
		func(a *Array) bool { return strings.HasSuffix(a.Name, "/"+name) },
		func(a *Array) bool {
			own, _ := naming.SplitUnit(BaseName(a.Name))
			return slices.ContainsFunc([]string{a.Name, BaseName(a.Name), own, a.Label}, func(known string) bool {
				return known != "" && strings.EqualFold(known, name)
			})
		},
		func(a *Array) bool {
			return strings.EqualFold(a.Name, bare) && UnitOf(a) != "" && strings.Contains(name, UnitOf(a))
		},
		// A record array, or a group, stands for what is in it.
		func(a *Array) bool {
			return strings.HasPrefix(a.Name, name+"/") || strings.HasPrefix(a.Name, `"`+name+`"/`)
		},
	} {
		if found := pick.Filter(arrays, matches); len(found) > 0 {
			return found, nil
		}
	}
	var known []string
	for _, a := range arrays[:min(len(arrays), 100)] {
		known = append(known, a.Name)
	}
	return nil, suggest.Unknown("array", name, known)
}

// Kinship is high for names that belong together: in one group, or both with a tag such as "q0".
func Kinship(a, b string) int {
	groupsA, groupsB := strings.Split(a, "/"), strings.Split(b, "/")
	shared := 0
	for shared < min(len(groupsA), len(groupsB))-1 && groupsA[shared] == groupsB[shared] {
		shared++
	}
	score := 100 * shared
	if shared == len(groupsB)-1 {
		score += 50 // b is beside a or above it, not in another branch
	}
	tagsB := tags(BaseName(b))
	for _, tag := range tags(BaseName(a)) {
		if slices.Contains(tagsB, tag) {
			score++
		}
	}
	return score
}

// tags are the parts of a name that hold a digit.
func tags(name string) []string {
	parts := strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	return pick.Filter(parts, func(part string) bool { return strings.ContainsFunc(part, unicode.IsDigit) })
}

// JoinName puts a name in a group. Either may be empty, and fallback serves where both are.
func JoinName(group, name, fallback string) string {
	switch {
	case group != "" && name != "":
		return group + "/" + name
	case group+name == "":
		return fallback
	}
	return group + name
}

// CleanText makes a name from a file valid UTF-8. Older programs write "µA" in Windows' code page.
func CleanText(text string) string {
	if !utf8.ValidString(text) {
		text, _ = charmap.Windows1252.NewDecoder().String(text) // every byte decodes to something
	}
	return text
}

// Describe lists the first few arrays with their shapes, for a message.
func Describe(arrays []*Array) string {
	const listed = 12
	var parts []string
	for _, a := range arrays[:min(len(arrays), listed)] {
		parts = append(parts, fmt.Sprintf("%q (%s)", a.Name, ShapeText(a.Shape)))
	}
	if len(arrays) > listed {
		parts = append(parts, fmt.Sprintf("and %d more", len(arrays)-listed))
	}
	return strings.Join(parts, ", ")
}

// PointDimension ends the name of the axis along an instrument's trace.
const PointDimension = " point"

// QuantifyName matches what quantify calls its swept and measured columns.
var QuantifyName = regexp.MustCompile(`^[xy]\d+$`)
