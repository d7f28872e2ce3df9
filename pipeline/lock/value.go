package lock

import (
	"bytes"
	"encoding/json"
	"fmt"
	"iter"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// parseJSON keeps numbers as text, since a seed can have more digits than a float.
func parseJSON(raw []byte) (value any) {
	decoder := json.NewDecoder(bytes.NewReader(raw))
	decoder.UseNumber()
	decoder.Decode(&value) // the runner wrote it
	return value
}

// leaves yields, in the order of their keys, the values that each take a line: all but maps and lists of maps.
// It leaves out what is null or empty, which says no more than a missing key.
func leaves(value any) iter.Seq2[[]string, any] {
	return func(yield func([]string, any) bool) { walk(nil, value, yield) }
}

func walk(path []string, value any, yield func([]string, any) bool) bool {
	switch value := value.(type) {
	case nil:
		return true
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(value)) {
			if !walk(append(slices.Clip(path), key), value[key], yield) {
				return false
			}
		}
		return true
	case []any:
		if len(value) > 0 && !holdsMap(value) {
			break
		}
		for i, element := range value {
			if !walk(append(slices.Clip(path), strconv.Itoa(i)), element, yield) {
				return false
			}
		}
		return true
	}
	return yield(path, value)
}

func holdsMap(value any) bool {
	list, _ := value.([]any)
	_, isMap := value.(map[string]any)
	return isMap || slices.ContainsFunc(list, holdsMap)
}

// textOf writes a leaf as YAML.
func textOf(value any) string {
	switch value := value.(type) {
	case nil:
		return "null"
	case string:
		return quoted(value)
	case json.Number:
		return canonicalNumber(string(value))
	case []any:
		texts := make([]string, len(value))
		for i, element := range value {
			texts[i] = textOf(element)
		}
		return "[" + strings.Join(texts, ", ") + "]"
	}
	return fmt.Sprint(value)
}

var (
	wholeNumber = regexp.MustCompile(`^(?:0|-?[1-9]\d*)$`)
	// plainText starts like a word, or is a line such as 0->1.
	plainText = regexp.MustCompile(`^(?:[A-Za-z_](?:[\w./>-]|:\w)*|\d+->[\d/]+)$`)
	yamlWord  = regexp.MustCompile(`(?i)^(?:true|false|null|yes|no|on|off|y|n|_.*)$`)
)

// quoted puts quotes around any text that YAML might read as something else.
func quoted(text string) string {
	if plainText.MatchString(text) && !yamlWord.MatchString(text) {
		return text
	}
	return strconv.Quote(text)
}

// canonicalNumber drops the sixteenth digit, where the conversion of a unit leaves its rounding.
func canonicalNumber(text string) string {
	x, err := strconv.ParseFloat(text, 64)
	if err != nil || wholeNumber.MatchString(text) {
		return text
	}
	return withDigits(x, 15)
}

// withDigits rounds to significant digits, and writes no more of them than the rounded number needs.
func withDigits(x float64, digits int) string {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits-1, 64), 64)
	switch size := math.Abs(x); {
	case size == 0:
		return "0"
	case size >= 1e-6 && size < 1e15:
		return strconv.FormatFloat(x, 'f', -1, 64)
	}
	return strconv.FormatFloat(x, 'e', -1, 64)
}
