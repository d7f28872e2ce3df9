package matlab

import (
	"regexp"
	"strconv"

	"fluxtrace/internal/formats/array"
)

// lastIndex finds the innermost index in a name such as "runs(2)/traces{3}".
var lastIndex = regexp.MustCompile(`^(.*)[({](\d+)[)}]([^({]*)$`)

// stackElements joins the elements of a MATLAB cell or struct array that holds one trace for each bias:
// "runs(1)/s21", "runs(2)/s21" and so on become the rows of "runs/s21". Containers that hold whole maps, or vectors
// that have nothing to do with each other, stay as they are.
func stackElements(arrays []*array.Array) []*array.Array {
	type field struct{ container, rest string }
	rows, keys, holdsMaps := map[field][]*array.Array{}, map[*array.Array]field{}, map[string]bool{}
	misfit := map[field]bool{}
	for _, a := range arrays {
		if parts := lastIndex.FindStringSubmatch(a.Name); parts != nil {
			key := field{parts[1], parts[3]}
			rows[key], keys[a] = append(rows[key], a), key
			misfit[key] = misfit[key] || a.Read == nil || a.Len() != rows[key][0].Len() ||
				parts[2] != strconv.Itoa(len(rows[key]))
			holdsMaps[key.container] = holdsMaps[key.container] || a.Read != nil && len(a.LongDims()) > 1
		}
	}
	var joined []*array.Array
	for _, a := range arrays {
		switch key, indexed := keys[a]; {
		case !indexed || misfit[key] || holdsMaps[key.container] || len(rows[key]) < 3:
			joined = append(joined, a)
		case a == rows[key][0]:
			joined = append(joined, array.Stack(key.container+key.rest, rows[key]))
		}
	}
	return joined
}
