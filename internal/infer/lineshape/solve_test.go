package lineshape

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"reflect"
	"runtime"
	"testing"

	"gonum.org/v1/gonum/stat"

	"fluxtrace/internal/spectrum"
)

func with(change func(*scene)) scene {
	s := plainScene()
	change(&s)
	return s
}

func strayAt(centre func(bias float64) float64, height float64) func(bias, frequency float64) complex128 {
	return func(bias, frequency float64) complex128 {
		return scaled(bell(2*(frequency-centre(bias))/sceneWidth), height)
	}
}

func besideUpperLine(widths float64) func(float64) float64 {
	return func(bias float64) float64 {
		centre, _ := crossing(truth, 1, bias)
		return centre + widths*sceneWidth
	}
}

func fano(x float64) complex128 { return complex((0.8+0.6*x)/(1+x*x), 0) }

// gaussian has faint tails, without which a line outside the window would make the limits singular.
func gaussian(x float64) complex128 { return complex(math.Exp2(-x*x)+1e-3/(1+x*x), 0) }

const studySeeds = 40

// The real errors of many fits must match the stated ones, and come near the least that are possible.
func TestErrorsAreHonestAndNearTheLimit(t *testing.T) {
	for _, c := range []struct {
		name  string
		scene scene
		// worst is how many times the Cramér-Rao limit of the unspoilt scene the errors may be.
		worst float64
	}{
		{"plain", plainScene(), 1.25},
		{"faint", with(func(s *scene) { s.noise = 0.7 }), 1.3},
		{"fading and absent", with(func(s *scene) {
			s.height = func(line int, bias float64) complex128 {
				return complex(-math.Exp(-math.Pow(bias/(0.15+0.15*float64(line)), 2)), 0)
			}
			s.noise = 0.15
		}), 1.4},
		{"dips and peaks by turns", with(func(s *scene) {
			s.height = func(line int, bias float64) complex128 { return complex(1.5*math.Sin(997*bias*bias+float64(line)), 0) }
		}), 1.3},
		{"uneven noise, steps and widths", with(func(s *scene) {
			s.loudness = func(bias float64) float64 { return math.Exp(math.Sin(300 * bias)) }
			s.width = func(bias float64) float64 { return sceneWidth * (0.7 + 2*math.Abs(bias)) }
			for j, f := range s.frequency {
				s.frequency[j] = f + (f-4.85)*(f-5.15)
			}
		}), 1.3},
		{"resonance with a cable's delay", with(func(s *scene) {
			s.complex, s.shape = true, func(x float64) complex128 { return 1 / complex(1, x) }
			s.height = func(_ int, bias float64) complex128 { return cmplx.Rect(1, 5*bias) }
			s.other = func(_, _ float64) complex128 { return 2 }
			s.spoil = func(m *spectrum.Map, _ *rand.Rand) {
				const nanoseconds = 60
				for k := range m.Signal {
					z := complex(m.Signal[k], m.Imag[k]) * cmplx.Rect(1, -2*math.Pi*nanoseconds*m.Frequency[k%len(m.Frequency)])
					m.Signal[k], m.Imag[k] = real(z), imag(z)
				}
			}
		}), 1.9},
		{"complex two-tone", with(func(s *scene) {
			s.complex, s.height = true, func(_ int, bias float64) complex128 { return cmplx.Rect(1, 900*bias*bias) }
		}), 1.3},
		{"holes and spikes", with(func(s *scene) {
			s.spoil = func(m *spectrum.Map, random *rand.Rand) {
				for j := range m.Signal {
					if chance := random.Float64(); chance < 0.1 || j/len(m.Frequency)%9 == 0 {
						m.Signal[j] = math.NaN()
					} else if chance > 0.995 {
						m.Signal[j] += 8
					}
				}
			}
		}), 1.5},
		{"standing waves and a stray mode", with(func(s *scene) {
			s.other = func(_, frequency float64) complex128 {
				return complex(0.6*math.Sin(frequency/0.004), 0) + bell(2*(frequency-5.06)/sceneWidth)
			}
		}), 1.4},
		{"a stray across", with(func(s *scene) { s.other = strayAt(func(bias float64) float64 { return 5.06 + 0.05*bias }, 1.5) }), 1.5},
		{"a stray alongside", with(func(s *scene) { s.other, s.noise = strayAt(besideUpperLine(1.6), 0.7), 0.1 }), 1.5},
		{"a faint stray where a line has faded", with(func(s *scene) {
			s.noise, s.height = 0.15, func(line int, bias float64) complex128 {
				return complex(math.Exp(-math.Pow(float64(line)*bias/0.15, 4)), 0)
			}
			s.other = func(bias, frequency float64) complex128 {
				return scaled(strayAt(besideUpperLine(0.4), 0.35)(bias, frequency), max(0, min(1, 100*(bias-0.22))))
			}
		}), 1.5},
		{"Fano", with(func(s *scene) { s.noise, s.shape = 0.1, fano }), 2.5},
		// A line whose misfit shows loses weight against one whose misfit does not.
		{"Gaussian", with(func(s *scene) { s.noise, s.shape = 0.1, gaussian }), 2},
		{"smoothed noise", with(func(s *scene) { s.noise, s.memory = 0.15, 0.6 }), 2},
		{"jitter", with(func(s *scene) { s.noise, s.jitter = 0.1, 0.003 }), 10},
	} {
		t.Run(c.name, func(t *testing.T) {
			limits := c.scene.limits(t)
			var ratios, pulls, covered, unsettled float64
			for seed := range uint64(studySeeds) {
				r := c.scene.solve(t, seed)
				if !r.Settled {
					unsettled++
				}
				for k, value := range r.Fit.Values {
					pull := (value - truth[k]) / r.Fit.Errors.Stderr(k)
					ratios, pulls = ratios+math.Pow((value-truth[k])/limits[k], 2), pulls+pull*pull
					if math.Abs(pull) < 1 {
						covered++
					}
				}
			}
			count := float64(studySeeds * len(truth))
			ratio, pull := math.Sqrt(ratios/count), math.Sqrt(pulls/count)
			t.Logf("errors are %.2f limits and %.2f stated errors; %.0f%% covered", ratio, pull, 100*covered/count)
			if ratio > c.worst || pull > 1.25 || covered/count < 0.57 || covered/count > 0.79 || unsettled > 2 {
				t.Errorf("want at most %g limits, and honest errors; %g fits did not settle", c.worst, unsettled)
			}
		})
	}
}

func TestShapesAreDescribed(t *testing.T) {
	quiet := func(change func(*scene)) Shape {
		return with(func(s *scene) { s.noise = 0.05; change(s) }).solve(t, 1).Shapes[1]
	}
	dip := quiet(func(s *scene) { s.height = func(int, float64) complex128 { return -1 } })
	if math.Abs(dip.Width/sceneWidth-1) > 0.02 || math.Abs(dip.SNR+20) > 1 || dip.Skew != 0 || dip.Misfit != 0 {
		t.Errorf("a Lorentzian dip: %+v", dip)
	}
	if got := quiet(func(s *scene) { s.shape = fano }); math.Abs(got.Skew-math.Atan2(0.6, 0.8)) > 0.03 || got.Misfit != 0 {
		t.Errorf("a Fano line: %+v", got)
	}
	// The background takes up most of a wrong shape, but what is left must show.
	if got := quiet(func(s *scene) { s.shape = gaussian }); got.Misfit < 0.015 || got.Skew != 0 {
		t.Errorf("a Gaussian: %+v", got)
	}
}

func TestLeftoverAndNonlinearity(t *testing.T) {
	s := with(func(s *scene) { s.noise, s.other = 0.01, func(_, _ float64) complex128 { return 0 } })
	m := s.simulate(rand.New(rand.NewPCG(1, 1)))
	features, shifts := make([][]Feature, len(m.Bias)), [][][]float64{make([][]float64, len(m.Bias)), make([][]float64, len(m.Bias))}
	for i, bias := range m.Bias {
		for line := range 2 {
			if centre, _ := crossing(truth, line, bias); math.Abs(centre-truth[0]) < 0.15 {
				features[i] = append(features[i], Feature{Centre: centre, Width: sceneWidth})
				shifts[0][i], shifts[1][i] = append(shifts[0][i], sceneWidth/2000), append(shifts[1][i], sceneWidth/4)
			}
		}
	}
	left, err := Leftover(t.Context(), m, features)
	if rms := stat.StdDev(left.Signal[20*len(m.Frequency):45*len(m.Frequency)], nil); err != nil || math.Abs(rms/s.noise-1) > 0.05 {
		t.Errorf("%g is left, of noise %g (error: %v)", rms, s.noise, err)
	}
	if gaps, err := Nonlinearity(t.Context(), m, features, shifts); err != nil || math.Abs(gaps[0]) > 0.01 || gaps[1] < 100 {
		t.Errorf("gaps %v for a tiny and a large shift (error: %v)", gaps, err)
	}
}

func TestNoiseAloneIsRefused(t *testing.T) {
	p := plainScene().problem(1)
	p.Map = with(func(s *scene) { s.height = func(int, float64) complex128 { return 0 } }).problem(1).Map
	if _, err := Solve(t.Context(), p); !errors.Is(err, ErrNoLines) {
		t.Errorf("got %v", err)
	}
}

func TestAMapWithoutNoiseGivesTheTruth(t *testing.T) {
	r := with(func(s *scene) { s.noise = 0 }).solve(t, 1)
	for k, value := range r.Fit.Values {
		if math.Abs(value-truth[k]) > 2e-6 {
			t.Errorf("parameter %d is %.8f, want %g", k, value, truth[k])
		}
	}
	if shape := r.Shapes[0]; math.Abs(shape.Width/sceneWidth-1) > 0.01 || shape.Skew != 0 || !r.Settled {
		t.Errorf("shape %+v, settled %v", shape, r.Settled)
	}
}

func TestSameResultOnAnyCores(t *testing.T) {
	s := with(func(s *scene) { s.other = strayAt(besideUpperLine(2), 1) })
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	one := s.solve(t, 3)
	runtime.GOMAXPROCS(5)
	if many := s.solve(t, 3); !reflect.DeepEqual(one, many) {
		t.Errorf("%v on one core, %v on five", one.Fit.Values, many.Fit.Values)
	}
}

func TestStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	p := plainScene().problem(1)
	p.Round = cancel
	if _, err := Solve(ctx, p); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
