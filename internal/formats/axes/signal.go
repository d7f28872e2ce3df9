package axes

import (
	"slices"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/naming"
	"fluxtrace/internal/formats/pick"
)

// A signal is one array, or two that make a complex one.
type signal struct {
	first, second *array.Array
	polar         bool // the two are magnitude and phase, not real and imaginary
	// Once a polar signal is read, turn is a full turn in its phase's unit, and linearised says that its magnitude
	// was in decibels.
	turn       float64
	linearised bool
}

// pairMark joins the names of a signal's two arrays.
const pairMark = " + "

func (s signal) name() string {
	if s.second == nil {
		return s.first.Name
	}
	return s.first.Name + pairMark + s.second.Name
}

// partner returns the one array among others that completes a, or nil.
func partner(a *array.Array, others []*array.Array) *array.Array {
	kind := array.KindOfPart(a)
	if a.Complex || kind == array.ImaginaryPart || kind == array.PhasePart {
		return nil
	}
	wanted := array.PhasePart
	if kind == array.RealPart {
		wanted = array.ImaginaryPart
	}
	others = pick.Filter(others, func(b *array.Array) bool {
		return b.Read != nil && slices.Equal(a.Shape, b.Shape) && slices.Equal(a.Dimensions, b.Dimensions)
	})
	closest := func(to *array.Array, kind array.PartKind) []*array.Array {
		return pick.Best(pick.Filter(others,
			func(b *array.Array) bool { return array.KindOfPart(b) == kind && !b.Complex }),
			func(b *array.Array) int { return resemblance(to, b) })
	}
	// The choice must be mutual, or one phase would go to two magnitudes.
	matches := closest(a, wanted)
	if len(matches) != 1 || !slices.Equal(closest(matches[0], kind), []*array.Array{a}) ||
		kind == array.WholeSignal && len(closest(matches[0], array.MagnitudePart)) > 0 ||
		array.GroupOf(a.Name) != array.GroupOf(matches[0].Name) {
		return nil
	}
	return matches[0]
}

// resemblance is high for "trans_mags" and "trans_phases", and lower for "trans_mags" and "spec_phases".
func resemblance(a, b *array.Array) int {
	own, other := naming.Words(array.BaseName(a.Name)+" "+a.Label), naming.Words(array.BaseName(b.Name)+" "+b.Label)
	if array.QuantifyName.MatchString(a.Name) && array.QuantifyName.MatchString(b.Name) {
		// the digit in "y1" counts columns, that in "Phase1" qubits
		own, other = naming.Words(a.Label), naming.Words(b.Label)
	}
	shared := len(pick.Filter(own, func(word string) bool { return slices.Contains(other, word) }))
	prefix := 0
	for prefix < min(len(a.Name), len(b.Name)) && a.Name[prefix] == b.Name[prefix] {
		prefix++
	}
	return 10_000*array.Kinship(a.Name, b.Name) + 100*(3*shared-len(other)) + prefix
}

// joinParts turns the readings of a magnitude and its phase, or of I and Q, into one.
func joinParts(found []*reading) []*reading {
	type axes struct {
		bias, frequency *array.Array
		rows            string
	}
	key := func(r *reading) axes { return axes{r.bias.array, r.frequency.array, r.rows()} }
	groups, joined := map[axes][]*array.Array{}, map[*array.Array]bool{}
	for _, r := range found {
		groups[key(r)] = append(groups[key(r)], r.first)
	}
	for _, r := range found {
		if group := groups[key(r)]; len(group) <= 4*maxRivals {
			if r.second = partner(r.first, group); r.second != nil {
				r.polar, joined[r.second] = array.KindOfPart(r.second) == array.PhasePart, true
			}
		}
	}
	found = pick.Filter(found, func(r *reading) bool { return !joined[r.first] })
	// A magnitude and a phase that stand beside the one complex signal only repeat it.
	cartesian := pick.Filter(found, func(r *reading) bool { return r.first.Complex || r.second != nil && !r.polar })
	restating := pick.Filter(found, func(r *reading) bool {
		return len(cartesian) == 1 && key(r) == key(cartesian[0]) &&
			(r.polar || array.KindOfPart(r.first) >= array.MagnitudePart)
	})
	if len(cartesian) != 1 || len(restating) != len(found)-1 || len(restating) > 1 {
		return found
	}
	for _, r := range restating {
		cartesian[0].restatedBy = r.name()
	}
	return cartesian
}
