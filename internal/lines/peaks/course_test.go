package peaks

import (
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/stat"

	"fluxtrace/internal/spectrum"
)

// onLine returns the pulls of the points within a distance of a line, and how many lie elsewhere.
func onLine(points []spectrum.Point, centre func(bias float64) float64, distance float64) (pulls []float64, elsewhere int) {
	for _, p := range points {
		if miss := p.Frequency - centre(p.Bias); math.Abs(miss) < distance {
			pulls = append(pulls, miss/p.Sigma)
		}
	}
	return pulls, len(points) - len(pulls)
}

// No slice of these maps shows its line: each has an SNR of about 2.8, against a threshold above 5.
func TestAFaintLineIsFoundAlongItsCourse(t *testing.T) {
	noise := gaussian(11)
	for name, centre := range map[string]func(bias float64) float64{
		"an arc":         func(b float64) float64 { return 560 - 0.5*(b-30)*(b-30) },
		"a steep line":   func(b float64) float64 { return 20 + 9.3*b },
		"a wave":         func(b float64) float64 { return 300 + 150*math.Sin(b/9) },
		"a gentle slope": func(b float64) float64 { return 300 + b/6 },
	} {
		var all []float64
		strays := 0
		const maps, biases = 4, 60
		for k := range maps {
			pulls, elsewhere := onLine(find(t, simulated(biases, 600, k%2 == 1, func(b, f float64) complex128 {
				return noise() + complex(50+1.8*bell(f-centre(b), 4), 0)
			}), 0), centre, 8)
			all, strays = append(all, pulls...), strays+elsewhere
		}
		mean, spread := stat.MeanStdDev(all, nil)
		if len(all) < maps*biases/2 || strays > 8 || math.Abs(mean) > 0.25 || spread < 0.7 || spread > 1.4 {
			t.Errorf("%s: %d points of %d, %.2f ± %.2f errors off, and %d elsewhere", name, len(all), maps*biases, mean, spread, strays)
		}
	}
}

func TestALineIsFoundInTheQuietQuadrature(t *testing.T) {
	noise := gaussian(12)
	centre := func(b float64) float64 { return 20 + 3*b }
	pulls, elsewhere := onLine(find(t, simulated(20, 100, true, func(b, f float64) complex128 {
		z := noise()
		return cmplx.Rect(1, 2+b*b) * complex(100+6*real(z), imag(z)+7*bell(f-centre(b), 3))
	}), 0), centre, 2)
	if len(pulls) < 19 || elsewhere > 0 {
		t.Errorf("%d points on the line for 20 slices, and %d elsewhere", len(pulls), elsewhere)
	}
}

func TestRepeatedSlicesMakeNoCourse(t *testing.T) {
	noise := gaussian(13)
	for range 5 {
		small := simulated(15, 200, false, func(_, _ float64) complex128 { return noise() })
		enlarged := simulated(90, 200, false, func(b, f float64) complex128 { return complex(small.Slice(int(b) / 6)[int(f)], 0) })
		if points := find(t, enlarged, 0); len(points) > 0 {
			t.Errorf("enlarged noise has %d peaks", len(points))
		}
	}
}

func TestWhatTheBiasesShareNeitherHidesNorBendsALine(t *testing.T) {
	noise := gaussian(14)
	const biases, width = 41, 5
	for _, c := range []struct {
		name          string
		swing, height float64 // of the line, in its widths and over the noise
		shared        func(bias, frequency float64) float64
	}{
		{"an arc on standing waves", 40, 12, func(_, f float64) float64 { return 18 * math.Sin(f/3) }},
		{"standing waves whose size changes", 40, 12, func(b, f float64) float64 { return (10 + b/4) * math.Sin(f/4) }},
		{"an arc across a weak stray mode", 40, 12, func(_, f float64) float64 { return 2.5 * bell(f-200, 3) }},
		{"a line that hardly moves", 0.5, 12, func(_, f float64) float64 { return f * f / 300 }},
		{"a faint line that hardly moves", 1.5, 2.5, func(_, _ float64) float64 { return 0 }},
		{"bands with offsets of their own", 40, 12, func(b, f float64) float64 { return 9 * math.Sin(b*b*math.Ceil(f/130)) }},
	} {
		centre := func(b float64) float64 { return 250 - width*c.swing*math.Pow(2*b/(biases-1)-1, 2) }
		pulls, elsewhere := onLine(find(t, simulated(biases, 300, false, func(b, f float64) complex128 {
			return noise() + complex(c.height*bell(f-centre(b), width)+c.shared(b, f), 0)
		}), 0), centre, width)
		if mean, spread := stat.MeanStdDev(pulls, nil); len(pulls) < biases-4 || elsewhere > 1 || math.Abs(mean) > 0.5 || spread > 1.5 {
			t.Errorf("%s: %d points, %.2f ± %.2f errors off, and %d elsewhere", c.name, len(pulls), mean, spread, elsewhere)
		}
	}
}

// Nine biases, over which a resonator moves by its own width.
func TestAResonatorIsOnePeakAtItsPole(t *testing.T) {
	noise := gaussian(15)
	centre := func(b float64) float64 { return 55 - 0.5*(b-4)*(b-4) }
	for _, mismatch := range []float64{0, 0.6, -1.1} {
		for _, isComplex := range []bool{true, false} {
			points := find(t, simulated(9, 101, isComplex, func(b, f float64) complex128 {
				passband := cmplx.Rect(1-(f-80)*(f-80)/20000, f/5)
				z := passband*(1-cmplx.Rect(0.4, mismatch)/complex(1, (f-centre(b))/4)) + times(noise(), 0.004)
				if isComplex {
					return z
				}
				return complex(cmplx.Abs(z), 0)
			}), 0)
			// A symmetric shape would be off by a quarter of the width.
			if pulls, elsewhere := onLine(points, centre, 0.6); len(pulls) != 9 || elsewhere > 0 {
				t.Errorf("mismatch %g, complex %v: %+v", mismatch, isComplex, points)
			}
		}
	}
}

func TestABroadResonatorThatHardlyMovesKeepsItsMovement(t *testing.T) {
	noise := gaussian(18)
	for _, swing := range []float64{0.03, 0.1, 0.25, 0.5} { // in widths
		for _, isComplex := range []bool{false, true} {
			centre := func(b float64) float64 { return 100 - 40*swing*(b-7)*(b-7)/49 }
			points := find(t, simulated(15, 200, isComplex, func(b, f float64) complex128 {
				return 1 - 0.7/complex(1, (f-centre(b))/20) + times(noise(), 0.01)
			}), 0)
			pulls, elsewhere := onLine(points, centre, 1)
			if spread := stat.StdDev(pulls, nil); len(pulls) != 15 || elsewhere > 0 || spread > 1.6 {
				t.Errorf("a swing of %g, complex %v: %d points, %.2f errors off, and %d elsewhere", swing, isComplex, len(pulls), spread, elsewhere)
			}
		}
	}
}

func TestANarrowLineOnAStepOfThePassband(t *testing.T) {
	noise := gaussian(19)
	centre := func(b float64) float64 { return 130 + 10*b }
	pulls, elsewhere := onLine(find(t, simulated(25, 500, false, func(b, f float64) complex128 {
		return noise() + complex(3*math.Sin(f/40)-5*math.Tanh((f-260)/15)-7*bell(f-centre(b), 5), 0)
	}), 0), centre, 2)
	if len(pulls) < 24 || elsewhere > 1 {
		t.Errorf("%d points on the line for 25 slices, and %d elsewhere", len(pulls), elsewhere)
	}
}

func TestAnOverdrivenLineIsOnePeak(t *testing.T) {
	noise := gaussian(16)
	centre := func(b float64) float64 { return 40 + 2.3*b }
	for _, turns := range []float64{1, 1.3, 3} { // of a square pulse, in units of π
		points := find(t, simulated(30, 150, false, func(b, f float64) complex128 {
			rate := math.Hypot(1, (f-centre(b))/4)
			return complex(math.Pow(math.Sin(turns*math.Pi/2*rate)/rate, 2), 0) + times(noise(), 0.015)
		}), 0)
		if pulls, elsewhere := onLine(points, centre, 0.5); len(pulls) < 28 || elsewhere > 3 {
			t.Errorf("a pulse of %gπ: %d points at the centre for 30 slices, and %d elsewhere", turns, len(pulls), elsewhere)
		}
	}
}

func TestALineAtTheWindowsEdge(t *testing.T) {
	noise := gaussian(17)
	centre := func(b float64) float64 { return 70 + 1.2*b } // it leaves at bias 25
	points := find(t, simulated(36, 100, false, func(b, f float64) complex128 {
		return noise() - complex(25*bell(f-centre(b), 16), 0)
	}), 0)
	if pulls, elsewhere := onLine(points, centre, 2); len(pulls) < 19 || elsewhere > 0 {
		t.Errorf("%d points on the dip, and %d elsewhere", len(pulls), elsewhere)
	}
}
