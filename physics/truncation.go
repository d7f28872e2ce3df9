package physics

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"fluxtrace/physics/internal/lumped"
)

// Limits on a truncation. They lie well above real use, and bound the memory and the time of one solution.
const (
	maxCharge        = 300
	maxBasis         = 1000
	maxQubitLevels   = 200
	maxFock          = 300
	maxDressedStates = 10_000
	maxLatticeStates = 150_000
	// Past mostGrid, the tails of a mode's states are below rounding.
	leastGrid, mostGrid = 2, 20
	// maxLatticeBlock bounds the lattice's states times the levels found on it.
	maxLatticeBlock = 6_000_000
)

// The keys of a truncation, as recipes write them.
const (
	keyCharge      = "charge"
	keyBasis       = "basis"
	keyQubitLevels = "qubit_levels"
	keyFock        = "fock"
	keyModes       = "modes"
	keyGrid        = "grid"
)

// An Axis is one number of a truncation.
type Axis struct {
	Key       string // "charge", "basis", "qubit_levels", "fock", "modes" or "grid"
	Dimension int    // of the charge lattice, or a netlist's mode, from 0
}

// Size returns the axis's number in t, or 0 where t has none. A list of one stands for every dimension.
func (a Axis) Size(t Truncation) int {
	switch a.Key {
	case keyBasis:
		return t.Basis
	case keyQubitLevels:
		return t.QubitLevels
	case keyFock:
		return t.Fock
	case keyGrid:
		return t.Grid
	}
	sizes := t.list(a.Key)
	if len(sizes) == 0 {
		return 0
	}
	return sizes[min(a.Dimension, len(sizes)-1)]
}

// list returns the sizes of a key that has one for each dimension, and otherwise nil.
func (t Truncation) list(key string) []int {
	switch key {
	case keyCharge:
		return t.Charge
	case keyModes:
		return t.Modes
	}
	return nil
}

// With returns t with another size along the axis. t must have a size for each dimension.
func (a Axis) With(t Truncation, size int) Truncation {
	switch a.Key {
	case keyBasis:
		t.Basis = size
	case keyQubitLevels:
		t.QubitLevels = size
	case keyFock:
		t.Fock = size
	case keyGrid:
		t.Grid = size
	case keyModes:
		t.Modes = slices.Clone(t.Modes)
		t.Modes[a.Dimension] = size
	default:
		t.Charge = slices.Clone(t.Charge)
		t.Charge[a.Dimension] = size
	}
	return t
}

func (a Axis) limits() (low, high int) {
	switch a.Key {
	case keyBasis:
		return 2, maxBasis
	case keyQubitLevels:
		return 2, maxQubitLevels
	case keyFock:
		return 1, maxFock
	case keyModes:
		return 1, lumped.MaxLevels
	case keyGrid:
		return leastGrid, mostGrid
	}
	return 1, maxCharge
}

// axes lists the numbers that t sets.
func (t Truncation) axes() []Axis {
	var axes []Axis
	for _, key := range []string{keyCharge, keyModes} {
		for dimension := range t.list(key) {
			axes = append(axes, Axis{key, dimension})
		}
	}
	for _, key := range []string{keyBasis, keyQubitLevels, keyFock, keyGrid} {
		if axis := (Axis{Key: key}); axis.Size(t) != 0 {
			axes = append(axes, axis)
		}
	}
	return axes
}

// Axes lists the numbers of a truncation that the model uses.
func (c Circuit) Axes() []Axis { return c.Model.define().shape().axes() }

// Fill returns t with a charge for each of the model's dimensions, and with the numbers it lacks taken from rest.
func (c Circuit) Fill(t, rest Truncation) Truncation {
	filled := c.Model.define().shape()
	for _, axis := range filled.axes() {
		size := axis.Size(t)
		if size == 0 {
			size = axis.Size(rest)
		}
		filled = axis.With(filled, size)
	}
	// It says what the modes are, and so comes with their sizes.
	filled.Arrays = rest.Arrays
	if len(t.Modes) > 0 && !slices.Contains(t.Modes, 0) {
		filled.Arrays = t.Arrays
	}
	return filled
}

// CheckTruncation refuses keys that the model does not use and sizes past the limits. Fields may be zero.
func (c Circuit) CheckTruncation(t Truncation) error {
	def := c.Model.define()
	shape := def.shape()
	for _, axis := range t.axes() {
		if axis.Size(shape) == 0 {
			var keys []string
			for _, used := range shape.axes() {
				keys = append(keys, used.Key)
			}
			return fmt.Errorf("the %s model has no truncation %q; it has %s", def.Name(), axis.Key,
				cmp.Or(strings.Join(slices.Compact(keys), ", "), "none"))
		}
		if low, high := axis.limits(); axis.Size(t) != 0 && (axis.Size(t) < low || axis.Size(t) > high) {
			return fmt.Errorf("truncation %s is %d, but its limits are %d to %d", axis.Key, axis.Size(t), low, high)
		}
	}
	if t.Arrays && shape.Modes == nil {
		return fmt.Errorf("the %s model has no truncation \"arrays\", which is for a netlist", def.Name())
	}
	if len(t.Charge) > 1 && len(t.Charge) != len(shape.Charge) {
		return fmt.Errorf("truncation charge has %d numbers, but the %s model has %d charge dimensions",
			len(t.Charge), def.Name(), len(shape.Charge))
	}
	if len(t.Modes) > 1 && len(t.Modes) != len(shape.Modes) {
		return fmt.Errorf("truncation modes has %d numbers, but the %s model has %d", len(t.Modes), def.Name(),
			len(shape.Modes))
	}
	t = c.Fill(t, Truncation{})
	states := t.qubitStates()
	switch {
	case t.sizes().States() > lumped.MaxStates:
		return fmt.Errorf("truncation modes %v makes %d states, past the limit of %d", t.Modes, t.sizes().States(), lumped.MaxStates)
	case states > maxLatticeStates:
		return fmt.Errorf("truncation charge %v makes %d states, past the limit of %d", t.Charge, states, maxLatticeStates)
	case states*t.QubitLevels > maxLatticeBlock:
		return fmt.Errorf("%d qubit_levels of %d charge states are past the limit of %d for their product", t.QubitLevels, states, maxLatticeBlock)
	case t.QubitLevels*t.Fock > maxDressedStates:
		return fmt.Errorf("qubit_levels times fock is %d, past the limit of %d", t.QubitLevels*t.Fock, maxDressedStates)
	case t.QubitLevels > states && (t.Basis > 0 || len(t.Charge) > 0 && !slices.Contains(t.Charge, 0)):
		return fmt.Errorf("qubit_levels is %d, but the qubit's basis has only %d states", t.QubitLevels, states)
	}
	return nil
}

// qubitStates is the size of the qubit's basis.
func (t Truncation) qubitStates() int {
	if len(t.Charge) == 0 {
		return max(t.Basis, 2)
	}
	states := 1
	for _, reach := range t.Charge {
		states *= 2*reach + 1
	}
	return states
}

// keptLevels is the number of qubit states that a resonator is coupled to.
func (t Truncation) keptLevels() int {
	if t.QubitLevels == 0 {
		return t.qubitStates()
	}
	return t.QubitLevels
}

// Exceeds reports whether any of t's sizes is above other's, which is for the same model.
func (t Truncation) Exceeds(other Truncation) bool {
	return slices.ContainsFunc(t.axes(), func(axis Axis) bool { return axis.Size(t) > axis.Size(other) })
}

// Join takes each size from the truncation in which it is larger. Both are for one model.
func (t Truncation) Join(other Truncation) Truncation {
	// Where one needed its arrays to slip, the other's sizes are of other modes, and far smaller.
	t.Arrays = t.Arrays && (other.Arrays || other.Modes == nil)
	for _, axis := range t.axes() {
		t = axis.With(t, max(axis.Size(t), axis.Size(other)))
	}
	return t
}

// String writes the truncation much as a recipe does.
func (t Truncation) String() string {
	var parts []string
	for _, axis := range t.axes() {
		if sizes := t.list(axis.Key); len(sizes) > 1 {
			if axis.Dimension == 0 {
				parts = append(parts, axis.Key+": "+strings.ReplaceAll(fmt.Sprint(sizes), " ", ", "))
			}
			continue
		}
		parts = append(parts, axis.Key+": "+strconv.Itoa(axis.Size(t)))
	}
	if t.Arrays {
		parts = append(parts, "arrays: true")
	}
	return strings.Join(parts, ", ")
}

// sizeNear rounds an estimate of a size up, and keeps a wild one within the range of an int.
func sizeNear(estimate float64) int {
	if !(estimate < 1e6) {
		return 1e6
	}
	return int(math.Ceil(estimate))
}
