package axes

import (
	"errors"
	"fmt"
	"slices"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/remark"
)

// whyNoMap names the likeliest cause for a search that found nothing.
func (s *search) whyNoMap(request Request) error {
	if len(s.unreadable) > 0 {
		return s.unreadable[0]
	}
	arrays := s.file.Arrays
	if s.signal != nil {
		arrays = s.signal
	}
	numeric := pick.Filter(arrays, func(a *array.Array) bool { return a.Read != nil && a.Len() > 1 })
	matrices := pick.Filter(numeric, func(a *array.Array) bool { return len(a.LongDims()) > 1 })
	if broken := pick.Filter(s.file.Arrays, func(a *array.Array) bool { return a.Problem != nil }); broken != nil &&
		(s.signal == nil || s.bias == nil || s.frequency == nil) {
		return pick.Best(broken, (*array.Array).Len)[0].Verify()
	}
	if len(numeric) == 0 {
		return errors.New("the file holds no arrays of numbers")
	}
	contents := array.Describe(pick.Filter(s.file.Arrays, func(a *array.Array) bool {
		return a.Read != nil && a.Len() > 1
	}))
	if len(matrices) == 0 {
		for _, c := range s.read {
			if c != nil && c.Tabular && c.quantity != array.OtherQuantity && len(numeric) > 2 {
				return fmt.Errorf("no two columns make a grid of bias and frequency; name them with `bias` and "+
					"`frequency`. The file holds %s", contents)
			}
		}
		return fmt.Errorf("this is a single trace or a list, not a map: nothing in it varies with both bias and "+
			"frequency. The file holds %s. For a file at each bias, put a wildcard in the path", contents)
	}
	a := pick.Best(matrices, func(a *array.Array) int {
		return 2*a.Len() + pick.Point(array.QuantityOf(a) == array.UnknownQuantity)
	})[0]
	coordinates := s.coordinatesOf(a)
	for _, named := range [][]*array.Array{s.bias, s.frequency} {
		if len(named) == 1 && named[0].Read != nil &&
			!slices.ContainsFunc(coordinates, func(c *coordinate) bool { return c.array == named[0] }) {
			return fmt.Errorf("%q (%s) fits no axis of %q (%s)", named[0].Name, array.ShapeText(named[0].Shape), a.Name,
				array.ShapeText(a.Shape))
		}
	}
	if request.Rows != "" {
		return &remark.SettingError{Setting: "rows",
			Err: fmt.Errorf("no map has its %s along the rows. The file holds %s", request.Rows, contents)}
	}
	if request.OutsideAxes() == 2 {
		return fmt.Errorf("the two axes fit only the same axis of %q (%s)", a.Name, array.ShapeText(a.Shape))
	}
	cause := "a map needs a varying vector for each, and `bias` and `frequency` can name them"
	for _, d := range slices.Backward(a.LongDims()) {
		if a.Shape[d] > 2 && !slices.ContainsFunc(coordinates,
			func(c *coordinate) bool { return slices.Contains(c.dims, d) }) {
			cause = fmt.Sprintf("no vector has the %d values of its axis %d", a.Shape[d], d)
		}
	}
	return fmt.Errorf("found no bias and frequency axes for %q (%s): %s. The file holds %s. Axes from elsewhere go "+
		"in %s",
		a.Name, array.ShapeText(a.Shape), cause, contents, remark.OutsideAxisSettings)
}
