package formats

import (
	"cmp"
	"context"
	"math"
	"path"
	"regexp"
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
)

type attribute struct {
	text    string
	numbers []float64
}

type attributes map[string]attribute

// text returns the first of the named attributes that holds any. quantify writes its text as JSON, in quotes.
func (a attributes) text(names ...string) string {
	for _, name := range names {
		if text := strings.Trim(strings.TrimSpace(a[name].text), `"`); text != "" {
			return text
		}
	}
	return ""
}

func (a attributes) number(name string, otherwise float64) float64 {
	if numbers := a[name].numbers; len(numbers) == 1 {
		return numbers[0]
	}
	return otherwise
}

// A variable is an array with its attributes.
type variable struct {
	*array.Array
	about attributes
}

var quantifyName = regexp.MustCompile(`^[xy]\d+$`)

// applyConventions reads the attributes that netCDF, xarray, quantify and QCoDeS agree on.
func applyConventions(file *File, variables []variable) {
	swept, names := map[string]bool{}, map[string]bool{}
	for _, v := range variables {
		names[v.Name] = true
		for name := range strings.FieldsSeq(v.about.text("coordinates")) {
			swept[path.Join(path.Dir(v.Name), name)] = true
		}
	}
	quantify := names["x0"] && names["y0"]
	netCDF := strings.HasPrefix(file.Format, "netCDF")
	for _, v := range variables {
		v.Unit = v.about.text("units", "unit", "Units", "Unit")
		v.Label = v.about.text("long_name", "label", "standard_name", "name")
		if own := v.about.text("name"); quantify && own != "" {
			v.Aliases = append(v.Aliases, own)
		}
		switch {
		case swept[v.Name], len(v.Shape) == 1 && v.Dimension(0) == v.Name:
			v.Role = array.Swept
		case quantify && quantifyName.MatchString(v.Name):
			v.Role = map[byte]array.Role{'x': array.Swept, 'y': array.Measured}[v.Name[0]]
		}
		if v.Read != nil {
			v.unpack(netCDF)
		}
	}
	if quantify {
		file.Format += ", quantify"
	}
}

// unpack makes the variable give NaN for its fill value, and undo the packing of numbers into integers.
func (v variable) unpack(netCDF bool) {
	missing := slices.Concat(v.about["_FillValue"].numbers, v.about["missing_value"].numbers)
	if _, given := v.about["_FillValue"]; netCDF && !given && strings.HasPrefix(v.Type, "float") {
		const defaultFill = 9.9692099683868690e+36
		missing = append(missing, defaultFill)
	}
	missing = slices.DeleteFunc(missing, math.IsNaN)
	scale, offset := cmp.Or(v.about.number("scale_factor", 1), 1), v.about.number("add_offset", 0)
	if len(missing) == 0 && scale == 1 && offset == 0 {
		return
	}
	missing = missing[:min(len(missing), 16)]
	read := v.Read
	v.Read = func(ctx context.Context, into array.Target) error {
		into.Convert = func(stored float64) float64 {
			if slices.Contains(missing, stored) {
				return math.NaN()
			}
			return float64(stored*scale) + offset // the conversion keeps processors from fusing the two steps
		}
		return read(ctx, into)
	}
}
