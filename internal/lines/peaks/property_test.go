package peaks

import (
	"math"
	"math/cmplx"
	"reflect"
	"runtime"
	"testing"

	"pgregory.net/rapid"

	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/testenv"
)

func TestOddMapsGiveSoundPoints(t *testing.T) {
	testenv.Property(t, func(r *rapid.T) {
		biases, frequencies := rapid.IntRange(1, 20).Draw(r, "biases"), rapid.IntRange(1, 90).Draw(r, "frequencies")
		unit := math.Pow10(rapid.SampledFrom([]int{0, 0, -30, -9, 12, 30}).Draw(r, "decades"))
		level, quantum := rapid.SampledFrom([]float64{0, 1e-6, 0.1, 3}).Draw(r, "noise"), rapid.SampledFrom([]float64{0, 0, 0.3}).Draw(r, "quantum")
		width, slope := rapid.Float64Range(0.3, 40).Draw(r, "width"), rapid.Float64Range(-6, 6).Draw(r, "slope")
		spoilt := rapid.SampledFrom([]complex128{cmplx.NaN(), cmplx.Inf(), 0, 1e37}).Draw(r, "spoilt")
		every, noise := rapid.IntRange(1, 200).Draw(r, "every"), gaussian(rapid.Uint64().Draw(r, "seed"))
		m := simulated(biases, frequencies, rapid.Bool().Draw(r, "complex"), func(b, f float64) complex128 {
			if int(7*b+f)%every == 1 || int(b) == every {
				return spoilt
			}
			z := complex(bell(f-30-slope*b, width), 0) + times(noise(), level)
			if quantum > 0 {
				z = complex(math.Round(real(z)/quantum), math.Round(imag(z)/quantum))
			}
			return times(z, unit)
		})
		for i := range m.Bias {
			m.Bias[i] += float64(i/8) * 40 // sweeps with gaps between them
		}
		found, err := Find(t.Context(), m, rapid.SampledFrom([]float64{0, 0, 2, 9}).Draw(r, "minSNR"))
		if err != nil {
			return
		}
		for _, p := range found.Points {
			if !(p.Frequency >= 0 && p.Frequency < float64(frequencies) && p.Sigma > 0 && p.Width > 0 && p.Sigma+p.Width+math.Abs(p.SNR) < math.Inf(1)) {
				r.Fatalf("%+v", p)
			}
		}
		if !(found.Best+found.MinSNR < math.Inf(1)) {
			r.Fatalf("best %g, min_snr %g", found.Best, found.MinSNR)
		}
	})
}

func TestNeitherCoresNorUnitsChangeThePoints(t *testing.T) {
	scaled := func(unit float64) *spectrum.Map {
		noise := gaussian(20)
		return simulated(40, 300, true, func(b, f float64) complex128 {
			return times(noise()+complex(9+2*math.Sin(f/5)+12*bell(f-60-4*b, 5), 2*bell(f-280+3*b, 4)), unit)
		})
	}
	want := find(t, scaled(1), 0)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(5))
	for _, unit := range []float64{1, 0x1p-40, 0x1p40} {
		if got := find(t, scaled(unit), 0); len(got) < 60 || !reflect.DeepEqual(got, want) {
			t.Errorf("in units of %g, the %d points differ from the %d before", unit, len(got), len(want))
		}
	}
}
