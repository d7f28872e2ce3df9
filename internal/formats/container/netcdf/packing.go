package netcdf

import (
	"cmp"
	"context"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"fluxtrace/internal/formats/array"
)

// defaultFills are what the netCDF library leaves in cells that were never written. It has them for bytes too, but
// its guide tells readers not to assume those, since a byte has no value to spare.
var defaultFills = map[string]float64{
	"int16": -32767, "uint16": 65535, "int32": -2147483647, "uint32": 4294967295,
	"int64": -9223372036854775806, "uint64": 18446744073709551614,
	"float32": 9.9692099683868690e+36, "float64": 9.9692099683868690e+36,
}

var integerType = regexp.MustCompile(`^(u?)int(\d+)$`)

// A packing is how netCDF's attributes say that a stored number becomes a value.
type packing struct {
	// Where the integers' signedness is not the stored one, they wrap round into [least, least+period).
	least, period float64
	missing       []float64
	low, high     float64 // of valid numbers
	unpackedRange bool    // low and high apply after scale and offset
	scale, offset float64
}

func (p packing) wrap(stored float64) float64 {
	switch {
	case p.period > 0 && stored < p.least:
		return stored + p.period
	case p.period > 0 && stored >= p.least+p.period:
		return stored - p.period
	}
	return stored
}

func (p packing) value(stored float64) float64 {
	stored = p.wrap(stored)
	value := float64(stored*p.scale) + p.offset // the conversion keeps processors from fusing the two steps
	judged := stored
	if p.unpackedRange {
		judged = value
	}
	if slices.Contains(p.missing, stored) || judged < p.low || judged > p.high {
		return math.NaN()
	}
	return value
}

func (v Variable) packing(netCDF bool) packing {
	p := packing{low: math.Inf(-1), high: math.Inf(1), scale: cmp.Or(v.About.Number("scale_factor", 1), 1),
		offset: v.About.Number("add_offset", 0)}
	integer := integerType.FindStringSubmatch(v.Type)
	if integer != nil {
		bits, _ := strconv.Atoi(integer[2])
		switch unsigned := strings.ToLower(v.About.Text("_Unsigned")); {
		case unsigned == "true" && integer[1] == "":
			p.period = math.Ldexp(1, bits)
		case unsigned == "false" && integer[1] == "u":
			p.least, p.period = -math.Ldexp(1, bits-1), math.Ldexp(1, bits)
		}
	}
	const mostMissing = 16
	for _, mark := range slices.Concat(v.About["_FillValue"].Numbers, v.About["missing_value"].Numbers) {
		if !math.IsNaN(mark) && len(p.missing) < mostMissing {
			p.missing = append(p.missing, p.wrap(mark))
		}
	}
	// A signed type's default fill lies in the very middle of the unsigned range, among the measurements.
	if _, given := v.About["_FillValue"]; netCDF && !given && p.period == 0 && defaultFills[v.Type] != 0 {
		p.missing = append(p.missing, defaultFills[v.Type])
	}
	limit := func(a Attribute, k, count int, into *float64) {
		if len(a.Numbers) != count {
			return
		}
		// The limits should be of the stored type. Floats on packed integers can only mean the unpacked values.
		*into, p.unpackedRange = a.Numbers[k], a.Float && integer != nil
		if !a.Float {
			*into = p.wrap(*into)
		} else if v.Type == "float32" {
			*into = float64(float32(*into))
		}
	}
	limit(v.About["valid_min"], 0, 1, &p.low)
	limit(v.About["valid_max"], 0, 1, &p.high)
	limit(v.About["valid_range"], 0, 2, &p.low)
	limit(v.About["valid_range"], 1, 2, &p.high)
	return p
}

// unpack makes the variable give NaN for what is no measurement, and undo the packing of numbers into integers.
func (v Variable) unpack(netCDF bool) {
	p := v.packing(netCDF)
	if len(p.missing) == 0 && p.scale == 1 && p.offset == 0 && p.period == 0 && math.IsInf(p.low, -1) &&
		math.IsInf(p.high, 1) {
		return
	}
	read := v.Read
	v.Read = func(ctx context.Context, into array.Target) error {
		into.Convert = p.value
		return read(ctx, into)
	}
}
