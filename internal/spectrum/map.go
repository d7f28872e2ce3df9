package spectrum

import (
	"fmt"
	"io"
	"math"

	"fluxtrace/internal/blob"
)

// MaxCells is the largest map that is loaded or simulated: 2 GB as real numbers.
const MaxCells = 250_000_000

// A Map is a signal over bias and probe frequency.
type Map struct {
	Bias      []float64 // strictly ascending, perhaps uneven, in BiasUnit
	Frequency []float64 // strictly ascending, perhaps uneven, in GHz
	// Signal[i*len(Frequency)+j] is the value at Bias[i] and Frequency[j], and NaN where nothing was measured.
	// It is the real part where Imag is set.
	Signal []float64
	Imag   []float64 // nil for a real signal
	Labels
}

// Labels say what a map's bias and signal are. They are the user's text, and any may be empty.
type Labels struct {
	BiasName, BiasUnit     string
	SignalName, SignalUnit string
}

// CheckSize refuses a map that is too large. Call it before allocating one.
func CheckSize(biases, frequencies int) error {
	if float64(biases)*float64(frequencies) > MaxCells {
		return fmt.Errorf("a map of %d x %d cells is past the limit of %d cells", biases, frequencies, MaxCells)
	}
	return nil
}

// Complex reports whether the signal has an imaginary part.
func (m *Map) Complex() bool { return m.Imag != nil }

// Slice returns the signal (its real part) at Bias[i], without copying.
func (m *Map) Slice(i int) []float64 {
	n := len(m.Frequency)
	return m.Signal[i*n : (i+1)*n]
}

// ImagSlice returns the imaginary part at Bias[i], without copying.
func (m *Map) ImagSlice(i int) []float64 {
	n := len(m.Frequency)
	return m.Imag[i*n : (i+1)*n]
}

// Real returns the map that tracing works on: m itself if it is real, and otherwise its deviation, the distance
// of each value from the median value at its bias.
func (m *Map) Real() *Map {
	if !m.Complex() {
		return m
	}
	out := &Map{Bias: m.Bias, Frequency: m.Frequency, Signal: make([]float64, len(m.Signal)), Labels: m.Labels}
	out.SignalName = "deviation"
	scratch := make([]float64, len(m.Frequency))
	for i := range m.Bias {
		re, im, distance := m.Slice(i), m.ImagSlice(i), out.Slice(i)
		midRe, midIm := Median(re, scratch), Median(im, scratch)
		for j := range distance {
			distance[j] = math.Hypot(re[j]-midRe, im[j]-midIm)
		}
	}
	return out
}

// Encode writes the map for the cache.
func (m *Map) Encode(w io.Writer) error {
	out := blob.NewWriter(w)
	blob.PutJSON(out, m.Labels)
	for _, values := range [][]float64{m.Bias, m.Frequency, m.Signal, m.Imag} {
		blob.PutSlice(out, values)
	}
	return out.Err()
}

// DecodeMap reads what Encode wrote, and no further.
func DecodeMap(r io.Reader) (*Map, error) {
	in, m := blob.NewReader(r), &Map{}
	m.Labels = blob.GetJSON[Labels](in)
	for _, values := range []*[]float64{&m.Bias, &m.Frequency, &m.Signal, &m.Imag} {
		*values = blob.GetSlice[float64](in)
	}
	return m, in.Err()
}
