package formats

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"fluxtrace/internal/formats/array"
)

// A window is simulated samples at one bias.
type window struct {
	bias              float64
	frequency, signal []float64
}

// scatteredWindows puts one to three, each with its own step, at each of some biases, in order.
func scatteredWindows(seed uint64, biases int) (windows []window) {
	random, bias := rand.New(rand.NewPCG(seed, 3)), -1.0
	for range biases {
		bias += float64(1+random.IntN(9)) / 64
		for k := range 1 + random.IntN(3) {
			w, from, step := window{bias: bias}, 2+3*float64(k)+2*random.Float64(), 0.001+0.004*random.Float64()
			for j := range 12 + random.IntN(8) {
				w.frequency, w.signal = append(w.frequency, from+step*float64(j)),
					append(w.signal, random.NormFloat64())
			}
			windows = append(windows, w)
		}
	}
	return windows
}

func checkWindows(t *testing.T, l *Loaded, err error, want []window) {
	t.Helper()
	if err != nil || l.Doubts != nil {
		t.Fatalf("got %v, error %v", l, err)
	}
	var got []window
	for i, bias := range l.Map.Bias {
		for _, w := range l.Map.Windows(i) {
			own := window{bias: bias, frequency: w.Frequency}
			for _, j := range w.Columns {
				own.signal = append(own.signal, l.Map.Slice(i)[j])
			}
			got = append(got, own)
		}
	}
	// Frequencies of different windows that agree to some hertz become one.
	toHertz := func(a, b float64) bool { return math.Abs(a-b) < 1e-6 }
	same := func(a, b window) bool {
		return a.bias == b.bias && slices.EqualFunc(a.frequency, b.frequency, toHertz) &&
			slices.Equal(a.signal, b.signal)
	}
	if !slices.EqualFunc(got, want, same) {
		t.Errorf("%d windows are read as %d others", len(want), len(got))
	}
}

func TestScatteredWindowsLoadExactly(t *testing.T) {
	for seed, biases := range []int{3, 14, 15, 250} {
		windows := scatteredWindows(uint64(seed), biases)
		var rows strings.Builder
		var bias, frequency, signal []float64
		texts := map[string]string{}
		for number, k := range rand.New(rand.NewPCG(1, 1)).Perm(len(windows)) {
			w, trace := windows[k], "f (GHz),signal\n"
			for j, f := range w.frequency {
				fmt.Fprintf(&rows, "%d,%v,%v,%v\n", number, w.bias, f, w.signal[j])
				trace += fmt.Sprintf("%v,%v\n", f, w.signal[j])
			}
			texts[fmt.Sprintf("w%d_%vV.txt", number, w.bias)] = trace
			padding := slices.Repeat([]float64{math.NaN()}, 20-len(w.signal))
			bias = append(bias, w.bias)
			frequency, signal = slices.Concat(frequency, w.frequency, padding), slices.Concat(signal, w.signal, padding)
		}
		texts["named.csv"] = "window,bias,f (GHz),signal\n" + rows.String()
		texts["unnamed.csv"] = "k,bias,f (GHz),signal\n" + rows.String()
		in := writeFiles(t, texts)
		for _, name := range []string{"named.csv", "unnamed.csv", "w*.txt"} {
			l, err := Load(t.Context(), in(name), Request{})
			checkWindows(t, l, err, windows)
			if HoldsPoints(t.Context(), in(name), Request{}) {
				t.Errorf("%s of %d biases is taken for points", name, biases)
			}
		}
		l, err := fileOf(vector("bias", bias), array.FromValues("freq", frequency, len(bias), 20),
			array.FromValues("signal", signal, len(bias), 20)).Load(t.Context(), Request{})
		checkWindows(t, l, err, windows)
	}
}

func TestWindowsAtOneBiasLoadBesideOtherScans(t *testing.T) {
	windows, text := scatteredWindows(1, 1), "bias,f (GHz),signal\n"
	for _, w := range windows {
		for j, f := range w.frequency {
			text += fmt.Sprintf("%v,%v,%v\n", w.bias, f, w.signal[j])
		}
	}
	if _, err := loadText(text, Request{}); err == nil || !strings.Contains(err.Error(), "single trace") {
		t.Errorf("alone: %v", err)
	}
	l, err := loadText(text, Request{Beside: true})
	checkWindows(t, l, err, windows)
	l, err = loadText(text, Request{Bias: l.Reading.Bias})
	checkWindows(t, l, err, windows)
}
