package posterior

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"fluxtrace/physics/fit"
)

// A valley is a posterior in which some parameters are loose, and the others follow them closely. One transmon line
// makes a curved valley that is 50,000 times longer than wide, and no sampler gets along that in straight steps. So
// the sampler moves in straightened coordinates, in which a stiff parameter is measured from the valley's floor.
// That shear keeps volumes, and the posterior is the same whether the floor is found well or badly.
type valley struct {
	loose, stiff []int       // coordinates
	floor        *polynomial // the stiff ones by the loose ones; nil leaves the coordinates as they are
}

// findValley takes the loose coordinates one by one, each time asking how well the rest are known given those.
// With none, or no other, it calls them all loose.
func (s *space) findValley(spread *mat.Dense) valley {
	const (
		wide = 0.02 // share of its room
		near = 4    // standard deviations from a bound, off which only a loose coordinate can bounce
	)
	var v valley
	left, anyWide := mat.DenseCopyOf(spread), false
	for {
		next, most := -1, 0.0
		for k := range s.free {
			deviation := floats.Norm(left.RawRowView(k), 2)
			isWide := deviation > wide*s.room(k)
			if slices.Contains(v.loose, k) || !isWide && near*deviation < min(s.centre[k]-s.low[k], s.high[k]-s.centre[k]) {
				continue
			}
			if anyWide = anyWide || isWide; deviation/(s.high[k]-s.low[k]) > most {
				next, most = k, deviation/(s.high[k]-s.low[k])
			}
		}
		if next < 0 {
			break
		}
		v.loose = append(v.loose, next)
		given := slices.Clone(left.RawRowView(next))
		for k := range s.free {
			floats.AddScaled(left.RawRowView(k), -floats.Dot(given, left.RawRowView(k))/floats.Dot(given, given), given)
		}
	}
	for k := range s.free {
		if !slices.Contains(v.loose, k) {
			v.stiff = append(v.stiff, k)
		}
	}
	if slices.Sort(v.loose); !anyWide {
		v.loose, v.stiff = slices.Sorted(slices.Values(append(v.loose, v.stiff...))), nil
	}
	return v
}

// pick returns some coordinates of a point.
func pick(x []float64, coordinates []int) []float64 {
	picked := make([]float64, len(coordinates))
	for n, k := range coordinates {
		picked[n] = x[k]
	}
	return picked
}

// A shear moves between the plain and the straightened coordinates, for one goroutine.
type shear struct {
	valley
	at                   *expansion
	place, pulls, pulled []float64
}

func (v valley) newShear() *shear {
	h := &shear{valley: v, place: make([]float64, len(v.loose)), pulls: make([]float64, len(v.stiff)), pulled: make([]float64, len(v.loose))}
	if v.floor != nil {
		h.at = v.floor.newExpansion()
	}
	return h
}

// addFloor adds the floor to a point so many times: 1 makes it plain, and -1 straightens it.
func (h *shear) addFloor(x []float64, times float64) {
	if h.floor == nil {
		return
	}
	for n, k := range h.loose {
		h.place[n] = x[k]
	}
	h.at.moveTo(h.place)
	for n, k := range h.stiff {
		x[k] += times * h.at.output(n)
	}
}

// straightenGradient converts one at the point that addFloor last saw.
func (h *shear) straightenGradient(gradient []float64) {
	if h.floor == nil {
		return
	}
	for n, k := range h.stiff {
		h.pulls[n] = gradient[k]
	}
	clear(h.pulled)
	h.at.addGradient(h.pulled, h.pulls)
	for n, k := range h.loose {
		gradient[k] += h.pulled[n]
	}
}

func (h *shear) straighten(at knot) knot {
	straight := knot{x: slices.Clone(at.x), outputs: at.outputs, slopes: slices.Clone(at.slopes)}
	h.addFloor(straight.x, -1)
	for _, k := range h.loose {
		straight.slopes[k] = slices.Clone(at.slopes[k])
	}
	for _, stiff := range h.stiff {
		rise := make([]float64, len(at.x))
		rise[stiff] = 1
		h.straightenGradient(rise)
		for _, k := range h.loose {
			floats.AddScaled(straight.slopes[k], rise[k], at.slopes[stiff])
		}
	}
	return straight
}

// floorBelow returns where the floor lies at an evaluation's loose coordinates, with its slopes, by a step of Gauss
// and Newton. It also returns the length of that step, in standard deviations.
func (s *space) floorBelow(v valley, at knot) (floor knot, distance float64) {
	curvature, uphill := s.quadratic(at)
	var (
		own    mat.SymDense
		factor mat.Cholesky
	)
	own.SubsetSym(curvature, v.stiff)
	if !factor.Factorize(&own) {
		return knot{}, math.Inf(1)
	}
	solve := func(side []float64) []float64 {
		var x mat.VecDense
		// As in fitPolynomial, a large condition number is no fault.
		_ = factor.SolveVecTo(&x, mat.NewVecDense(len(v.stiff), pick(side, v.stiff)))
		return x.RawVector().Data
	}
	step := solve(uphill)
	floor = knot{x: pick(at.x, v.loose), outputs: pick(at.x, v.stiff)}
	floats.Add(floor.outputs, step)
	for _, k := range v.loose {
		slopes := solve(mat.Col(nil, k, curvature))
		floats.Scale(-1, slopes)
		floor.slopes = append(floor.slopes, slopes)
	}
	return floor, math.Sqrt(math.Abs(floats.Dot(step, pick(uphill, v.stiff))))
}

// descend moves a point's stiff coordinates to the floor, and evaluates the model there. It reports whether it arrived.
func (s *space) descend(ctx context.Context, model fit.Model, v valley, x []float64) (knot, bool) {
	const (
		mostSteps = 8
		arrived   = 5   // standard deviations
		longest   = 0.3 // step, as a share of the room
	)
	x = slices.Clone(x)
	for range mostSteps {
		at, err := s.evaluate(ctx, model, x)
		if err != nil || v.stiff == nil {
			return at, err == nil
		}
		floor, distance := s.floorBelow(v, at)
		if !(distance > arrived) || math.IsInf(distance, 0) {
			return at, distance <= arrived
		}
		share := 1.0
		for n, k := range v.stiff {
			share = min(share, longest*s.room(k)/math.Abs(floor.outputs[n]-x[k]))
		}
		for n, k := range v.stiff {
			x[k] += share * (floor.outputs[n] - x[k])
		}
	}
	return knot{}, false
}
