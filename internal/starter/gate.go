package starter

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"fluxtrace/internal/infer/search"
	"fluxtrace/internal/lines/peaks"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/suggest"
	"fluxtrace/physics"
)

// What the bias may sweep.
const (
	SweepFlux   = "flux"
	SweepCharge = "charge"
)

// addGate names the parameters that tie the offset charge to the bias, if that is what the scans sweep.
func (w *writer) addGate(given map[string]string) error {
	switch w.Sweep {
	case "", SweepFlux:
		return nil
	case SweepCharge:
	default:
		return suggest.Unknown("sweep", w.Sweep, []string{SweepFlux, SweepCharge})
	}
	if err := physics.CheckGate(w.Model); err != nil {
		return err
	}
	if !search.Searchable(w.Model) {
		return fmt.Errorf("the %s model is too costly to search; assign the points, and give fit-circuit gate_zero "+
			"and gate_period", w.Model.Name())
	}
	if given["gate_period"] == "" {
		given["gate_period"] = auto
	}
	if given["gate_zero"] == "" && given["gate_half"] == "" {
		given["gate_zero"] = auto
	}
	return nil
}

// gateName is that of the offset charge which follows the bias.
func gateName(circuit physics.Circuit) string {
	drives := circuit.Drives(make([]float64, len(circuit.Params())), physics.Place{})
	isCharge := func(q physics.Quantity) bool { return circuit.RoleOf(q.Name) == physics.RoleCharge }
	return drives[slices.IndexFunc(drives, isCharge)].Name
}

// showBothParities reports whether any scan does.
func (s *Scans) showBothParities(ctx context.Context) bool {
	return slices.ContainsFunc(s.scans, func(scan scan) bool {
		if scan.m == nil {
			return twinned(scan.points)
		}
		found, err := peaks.Find(ctx, scan.m, 0)
		return err == nil && twinned(found.Points) // the run will report a map that has no peaks
	})
}

// A pair is two neighbouring points at one bias.
type pair struct{ middle, gap float64 }

// twinned reports whether a line has a twin. Half a Cooper pair turns a line's swing upside down, so the two open and
// close about a frequency that stays put. No other neighbours do that.
func twinned(points []spectrum.Point) bool {
	const mostTried = 50  // biases at which to look for the widest opening
	const mostBetween = 1 // other line, which may run between twins
	atBias := map[float64][]float64{}
	for _, p := range points {
		atBias[p.Bias] = append(atBias[p.Bias], p.Frequency)
	}
	var pairs [][]pair
	for _, bias := range slices.Sorted(maps.Keys(atBias)) {
		var own []pair
		frequencies := slices.Sorted(slices.Values(atBias[bias]))
		for k, upper := range frequencies {
			for _, lower := range frequencies[max(0, k-1-mostBetween):k] {
				own = append(own, pair{(upper + lower) / 2, upper - lower})
			}
		}
		pairs = append(pairs, own)
	}
	for i := 0; i < len(pairs); i += 1 + len(pairs)/mostTried {
		if slices.ContainsFunc(pairs[i], func(widest pair) bool { return opensAndCloses(widest, pairs) }) {
			return true
		}
	}
	return false
}

// opensAndCloses reports whether most biases have a pair about the same middle, some nearly as wide and some far
// narrower. Twins that follow a cosine are within 0.7 of their widest at half of all biases, and below half of it at a
// third, where some are too close to be told apart.
func opensAndCloses(widest pair, pairs [][]pair) bool {
	// The swing is no pure cosine. Its second harmonic lowers the middle by up to a share of the gap as the twins
	// close.
	const slack, second, leastFound, leastOpen, leastClosing = 0.02, 0.07, 0.65, 0.25, 0.12
	var found, open, closing float64
	for _, own := range pairs {
		k := slices.IndexFunc(own, func(p pair) bool {
			share, moved := p.gap/widest.gap, (p.middle-widest.middle)/widest.gap
			return share < 1+4*slack && moved < slack && moved > -slack-second*(1-share*share)
		})
		if k < 0 {
			continue
		}
		found++
		if own[k].gap > 0.7*widest.gap {
			open++
		} else if own[k].gap < widest.gap/2 {
			closing++
		}
	}
	biases := float64(len(pairs))
	return found > leastFound*biases && open > leastOpen*biases && closing > leastClosing*biases
}
