package netcdf

import (
	"context"
	"fmt"
	"maps"
	"math"
	"path"
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
)

// An Attribute is text or numbers that describe a variable.
type Attribute struct {
	Text    string
	List    []string // the pieces of the text, where it is stored as several
	Numbers []float64
	Float   bool // the numbers are stored as floating-point ones
}

// Attributes are those of one variable or group, by name.
type Attributes map[string]Attribute

// Text returns the first of the named attributes that holds any. quantify writes its text as JSON, in quotes.
func (a Attributes) Text(names ...string) string {
	for _, name := range names {
		if text := strings.Trim(strings.TrimSpace(a[name].Text), `"`); text != "" {
			return text
		}
	}
	return ""
}

// Number returns an attribute that holds just one.
func (a Attributes) Number(name string, otherwise float64) float64 {
	if numbers := a[name].Numbers; len(numbers) == 1 {
		return numbers[0]
	}
	return otherwise
}

// SingleNumbers lists the attributes of an object that hold one number, each with the unit that stands beside it.
func (a Attributes) SingleNumbers(owner string) []*array.Array {
	var numbers []*array.Array
	for _, name := range slices.Sorted(maps.Keys(a)) {
		if len(a[name].Numbers) == 1 && !strings.HasPrefix(name, "_") {
			number := array.FromValues(array.JoinName(owner, array.CleanText(name), ""), a[name].Numbers)
			number.Unit = a.Text(name+"_unit", name+"_units")
			numbers = append(numbers, number)
		}
	}
	return numbers
}

// A Variable is an array with its attributes.
type Variable struct {
	*array.Array
	About Attributes
}

// ApplyConventions reads the attributes that netCDF, xarray, quantify and QCoDeS agree on.
func ApplyConventions(ctx context.Context, file *array.Contents, variables []Variable) error {
	swept, names := map[string]bool{}, map[string]bool{}
	for _, v := range variables {
		names[v.Name] = true
		for name := range strings.FieldsSeq(v.About.Text("coordinates")) {
			swept[path.Join(path.Dir(v.Name), name)] = true
		}
	}
	quantify := names["x0"] && names["y0"]
	netCDF := strings.HasPrefix(file.Format, "netCDF")
	for _, v := range variables {
		v.Unit = v.About.Text("units", "unit", "Units", "Unit")
		v.Label = v.About.Text("long_name", "label", "standard_name", "name")
		if own := v.About.Text("name"); quantify && own != "" {
			v.Aliases = append(v.Aliases, own)
		}
		switch {
		case swept[v.Name], len(v.Shape) == 1 && v.Dimension(0) == v.Name:
			v.Role = array.Swept
		case quantify && array.QuantifyName.MatchString(v.Name):
			v.Role = map[byte]array.Role{'x': array.Swept, 'y': array.Measured}[v.Name[0]]
		}
		if v.Read != nil {
			v.unpack(netCDF)
		}
	}
	if quantify {
		file.Format += ", quantify"
	}
	for _, v := range variables {
		if err := v.expandIndex(ctx, file); err != nil {
			return err
		}
	}
	return nil
}

// expandIndex undoes netCDF's "compression by gathering", in which QCoDeS exports a sweep that fills no grid. One
// variable then numbers the measured cells of the grid that some others span.
func (v Variable) expandIndex(ctx context.Context, file *array.Contents) error {
	names := strings.Fields(v.About.Text("compress"))
	if len(names) == 0 || len(names) > array.MaxRank || len(v.Shape) != 1 || v.Read == nil {
		return nil
	}
	cells, _, err := v.Values(ctx)
	if err != nil {
		return err
	}
	for _, name := range slices.Backward(names) {
		name = path.Join(path.Dir(v.Name), name)
		at := slices.IndexFunc(file.Arrays, func(a *array.Array) bool { return a.Name == name })
		if at < 0 || file.Arrays[at].Len() == 0 || file.Arrays[at].Complex {
			return nil
		}
		scale, indices := file.Arrays[at], make([]int, len(cells))
		for k, cell := range cells {
			indices[k], cells[k] = int(cell)%scale.Len(), float64(int(cell)/scale.Len())
		}
		file.Arrays[at] = gathered(scale, indices)
		file.Arrays[at].Dimensions = v.Dimensions
	}
	file.Arrays = slices.DeleteFunc(file.Arrays, func(a *array.Array) bool { return a == v.Array })
	return nil
}

// OfField returns the attributes of one field of a dataset's records, and sets its role. LabRAD's Data Vault
// describes its fields f0, f1 and so on in attributes such as "Independent0.unit" and "Dependent0.label".
func (a Attributes) OfField(field *array.Array, index int) Attributes {
	has := func(prefix string) bool {
		_, ok := a[prefix+"label"]
		return ok
	}
	swept := 0
	for has(fmt.Sprintf("Independent%d.", swept)) {
		swept++
	}
	prefix, role := fmt.Sprintf("Independent%d.", index), array.Swept
	if index >= swept {
		prefix, role = fmt.Sprintf("Dependent%d.", index-swept), array.Measured
	}
	if !has(prefix) {
		return a
	}
	field.Role = role
	return Attributes{"label": {Text: a.Text(prefix+"label") + " " + a.Text(prefix+"legend")}, "unit": a[prefix+"unit"]}
}

// gathered is the vector of source's values at some indices, with NaN where an index is out of its range.
func gathered(source *array.Array, indices []int) *array.Array {
	a := *source
	a.Shape = []int{len(indices)}
	if source.Text != nil {
		a.Text = func() ([]string, error) {
			known, err := source.Text()
			words := make([]string, len(indices))
			for k, i := range indices {
				if i >= 0 && i < len(known) {
					words[k] = known[i]
				}
			}
			return words, err
		}
		return &a
	}
	a.Read = func(ctx context.Context, into array.Target) error {
		known, _, err := source.Values(ctx)
		values := slices.Repeat([]float64{math.NaN()}, len(indices))
		for k, i := range indices {
			if i >= 0 && i < len(known) {
				values[k] = known[i]
			}
		}
		into.PutValues(values)
		return err
	}
	return &a
}
