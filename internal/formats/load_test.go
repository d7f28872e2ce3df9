package formats

import (
	"bytes"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/testenv"
)

func vector(name string, values []float64) *array.Array {
	return array.FromValues(name, values, len(values))
}

func scaled(values []float64, factor float64) []float64 {
	out := make([]float64, len(values))
	for i, v := range values {
		out[i] = v * factor
	}
	return out
}

// matrix is value[bias, frequency] on the known axes.
func matrix(name string, value func(bias, frequency float64) float64) *array.Array {
	var values []float64
	for _, bias := range knownBiases {
		for _, frequency := range knownFrequencies {
			values = append(values, value(bias, frequency))
		}
	}
	return array.FromValues(name, values, len(knownBiases), len(knownFrequencies))
}

func knownPart(name string, part func(complex128) float64) *array.Array {
	return matrix(name, func(bias, frequency float64) float64 { return part(knownMap(bias, frequency)) })
}

func realOf(v complex128) float64     { return real(v) }
func imagOf(v complex128) float64     { return imag(v) }
func degreesOf(v complex128) float64  { return cmplx.Phase(v) * 180 / math.Pi }
func decibelsOf(v complex128) float64 { return 20 * math.Log10(cmplx.Abs(v)) }

func flat(a *array.Array) *array.Array {
	a.Shape = []int{a.Len()}
	return a
}

func fileOf(arrays ...*array.Array) *File { return &File{Contents: array.Contents{Arrays: arrays}} }

// However a map's axes are ordered and laid out, it loads as the same map.
func TestAnyOrderAndLayoutGivesTheSameMap(t *testing.T) {
	testenv.Property(t, func(r *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(r, "seed"), 0))
		axis := func(name string, start float64, n int) (sorted []float64, order []int) {
			uneven := rapid.Bool().Draw(r, name+" uneven")
			for i := range n {
				sorted, order = append(sorted, start), append(order, i)
				start += 0.01 * (1 + float64(pick.Point(uneven))*random.Float64())
			}
			down := slices.Clone(order)
			slices.Reverse(down)
			return sorted, map[string][]int{"up": order, "down": down, "there and back": slices.Concat(order, down),
				"shuffled": random.Perm(n)}[rapid.SampledFrom([]string{"up", "down", "there and back", "shuffled"}).Draw(r, name)]
		}
		bias, rows := axis("bias", -0.1, rapid.IntRange(5, 12).Draw(r, "biases"))
		frequency, columns := axis("frequency", 5, rapid.IntRange(25, 40).Draw(r, "frequencies"))
		want := make([]float64, len(bias)*len(frequency))
		holes := rapid.Bool().Draw(r, "holes")
		for cell := range want {
			if want[cell] = random.NormFloat64(); holes && random.IntN(12) == 0 {
				want[cell] = math.NaN()
			}
		}
		layout := rapid.SampledFrom([]string{"vectors", "meshes", "table", "snake"}).Draw(r, "layout")
		transposed, shape := rapid.Bool().Draw(r, "transposed"), []int{len(rows), len(columns)}
		if transposed {
			slices.Reverse(shape)
		}
		var b, f, s []float64
		for outer := range shape[0] {
			for inner := range shape[1] {
				if layout == "snake" && outer%2 == 1 {
					inner = shape[1] - 1 - inner
				}
				at := []int{outer, inner}
				i, j := rows[at[pick.Point(transposed)]], columns[at[pick.Point(!transposed)]]
				if v := want[i*len(frequency)+j]; layout != "table" || !math.IsNaN(v) {
					b, f, s = append(b, bias[i]), append(f, frequency[j]*1e9), append(s, v)
				}
			}
		}
		file := fileOf(array.FromValues("current", b, shape...), array.FromValues("freq", f, shape...), array.FromValues("z", s, shape...))
		switch layout {
		case "table":
			file = fileOf(vector("current", b), vector("freq", f), vector("z", s))
		case "vectors":
			b, f = nil, nil
			for _, i := range rows {
				b = append(b, bias[i])
			}
			for _, j := range columns {
				f = append(f, frequency[j]*1e9)
			}
			file.Arrays[0], file.Arrays[1] = vector("current", b), vector("freq", f)
		}
		l, err := file.Load(t.Context(), Request{})
		if err != nil {
			r.Fatal(err)
		}
		same := func(a, b float64) bool { return near(a, b) || math.IsNaN(a) && math.IsNaN(b) }
		if m := l.Map; !slices.Equal(m.Bias, bias) || !slices.EqualFunc(m.Frequency, frequency, near) || !slices.EqualFunc(m.Signal, want, same) {
			r.Fatalf("got another map, of %d x %d cells, with %v", len(m.Bias), len(m.Frequency), l.Remarks)
		}
	})
}

func TestNamesAreFoundUnaided(t *testing.T) {
	bias := func(name string) *array.Array { return vector(name, knownBiases) }
	hertz := func(name string) *array.Array { return vector(name, scaled(knownFrequencies, 1e9)) }
	biasMesh := func(name string) *array.Array { return matrix(name, func(b, _ float64) float64 { return b }) }
	hertzMesh := func(name string) *array.Array { return matrix(name, func(_, f float64) float64 { return f * 1e9 }) }
	re := func(name string) *array.Array { return knownPart(name, realOf) }
	im := func(name string) *array.Array { return knownPart(name, imagOf) }
	size := func(name string) *array.Array { return knownPart(name, cmplx.Abs) }
	angle := func(name string) *array.Array { return knownPart(name, cmplx.Phase) }
	for _, c := range []struct {
		reading string
		arrays  []*array.Array
	}{
		{"z, x, y", []*array.Array{bias("x"), hertz("y"), re("z")}},
		{"arr_2, arr_1, arr_0", []*array.Array{hertz("arr_0"), bias("arr_1"), re("arr_2")}},
		{"Z, X, Y", []*array.Array{biasMesh("X"), hertzMesh("Y"), re("Z")}},
		{"I + Q, flux, f", []*array.Array{bias("flux"), hertz("f"), im("Q"), re("I")}},
		{"S21, I, f", []*array.Array{bias("I"), hertz("f"), re("S21")}},
		{"S21, phi, f", []*array.Array{bias("phi"), hertz("f"), re("S21")}},
		{"S21, flux_amp, freq", []*array.Array{flat(biasMesh("flux_amp")), flat(hertzMesh("freq")), flat(re("S21"))}},
		{"ReS21 + ImS21, Vcoil, fpts", []*array.Array{bias("Vcoil"), hertz("fpts"), re("ReS21"), im("ImS21")}},
		{"avgi + avgq, ypts, xpts", []*array.Array{bias("ypts"), hertz("xpts"), re("avgi"), im("avgq")}},
		{"avgi + avgq, ypts, xpts", []*array.Array{bias("ypts"), hertz("xpts"), re("avgi"), im("avgq"), size("amps"), angle("phases")}},
		{"I + Q, flux, f", []*array.Array{bias("flux"), hertz("f"), im("Q"), re("I"), size("IQ_abs")}},
		{"mags + phases, volts, freqs", []*array.Array{bias("volts"), hertz("freqs"), size("mags"), knownPart("phases", degreesOf)}},
		{"R + theta, B, nu", []*array.Array{bias("B"), hertz("nu"), size("R"), angle("theta")}},
		{"signal, bias, freq", []*array.Array{bias("bias"), hertz("freq"), re("signal"), im("signal_error"), vector("time", []float64{1, 2, 4, 5, 7})}},
		{"signal + phase, bias, freq", []*array.Array{flat(hertzMesh("freq")), flat(biasMesh("bias")), flat(size("signal")), flat(angle("phase"))}},
		{"b/s, b/bias, freq", []*array.Array{vector("a/bias", scaled(knownBiases, 2)), bias("b/bias"), hertz("freq"), re("b/s")}},
		{"s, bias, drive_freq", []*array.Array{bias("bias"), hertz("drive_freq"), re("s"), vector("readout_freq", []float64{7e9, 7.1e9, 7.2e9, 7.1e9, 7e9})}},
		{"s, bias, freq", []*array.Array{bias("bias"), hertz("freq"), re("s"), vector("temperature", []float64{.011, .012, .013, .015, .016})}},
	} {
		l, err := fileOf(c.arrays...).Load(t.Context(), Request{})
		if err != nil {
			t.Errorf("%s: %v", c.reading, err)
		} else if got := l.Reading.Signal + ", " + l.Reading.Bias + ", " + l.Reading.Frequency; got != c.reading {
			t.Errorf("read %s, want %s", got, c.reading)
		} else if l.Map.Complex() {
			checkKnownMap(t, l, 40, nil)
		} else {
			checkKnownMap(t, l, 40, realOnly)
		}
	}
}

func TestFrequencyUnitIsFoundAndTold(t *testing.T) {
	for _, c := range []struct {
		name, attribute, setting string
		perGHz                   float64
		unit, from               string
		warns                    bool
	}{
		{name: "freq", perGHz: 1, unit: "GHz", from: "size"},
		{name: "freq", perGHz: 1e3, unit: "MHz", from: "size"},
		{name: "freq", perGHz: 1e6, unit: "kHz", from: "size", warns: true},
		{name: "freq", perGHz: 1e9, unit: "Hz", from: "size"},
		{name: "freq_kHz", perGHz: 1e6, unit: "kHz", from: "file"},
		{name: "Frequency (mhz)", perGHz: 1e3, unit: "MHz", from: "file"},
		{name: "y", attribute: "Hertz", perGHz: 1e9, unit: "Hz", from: "file"},
		{name: "freq", setting: "THz", perGHz: 1e-3, unit: "THz", from: "setting"},
		{name: "freq", attribute: "Hz", setting: "GHz", perGHz: 1, unit: "GHz", from: "setting", warns: true},
	} {
		frequency := vector(c.name, scaled(knownFrequencies, c.perGHz))
		frequency.Unit = c.attribute
		l, err := fileOf(vector("bias", knownBiases), frequency, knownPart("s", realOf)).Load(t.Context(), Request{FrequencyUnit: c.setting})
		if err != nil {
			t.Fatal(err)
		}
		checkKnownMap(t, l, 40, realOnly)
		told := c.setting != "" || strings.Contains(strings.Join(slices.Concat(l.Notes, l.Warnings()), "\n"), "in "+c.unit)
		if l.Reading.FrequencyUnit != c.unit || l.UnitFrom != c.from || c.warns != (l.Warnings() != nil) || !told {
			t.Errorf("%+v: got %s from %s, with %v", c, l.Reading.FrequencyUnit, l.UnitFrom, l.Remarks)
		}
	}
}

func TestParts(t *testing.T) {
	for _, halves := range [][]*array.Array{
		{knownPart("I", realOf), knownPart("Q", imagOf)},
		{knownPart("mag_dB", decibelsOf), knownPart("phase_rad", cmplx.Phase)},
	} {
		file := fileOf(vector("bias", knownBiases), vector("freq", knownFrequencies), halves[0], halves[1])
		parts := map[string]func(complex128) float64{"real": realOf, "imag": imagOf, "phase": cmplx.Phase, "magnitude": cmplx.Abs}
		if halves[0].Name == "mag_dB" {
			parts["magnitude"], parts[""] = decibelsOf, decibelsOf
		}
		for name, part := range parts {
			l, err := file.Load(t.Context(), Request{Part: name})
			if err != nil {
				t.Fatal(err)
			}
			checkKnownMap(t, l, 40, func(v complex128) complex128 { return complex(part(v), 0) })
		}
	}
}

// A cable's delay winds the phase through many turns, and no step of a whole turn may be left in it.
func TestPhaseIsUnwrapped(t *testing.T) {
	winding := func(bias, frequency float64) float64 { return 20*frequency + bias }
	file := fileOf(vector("bias", knownBiases), vector("freq", knownFrequencies),
		matrix("phase", func(b, f float64) float64 { return math.Remainder(winding(b, f), 2*math.Pi) }))
	l, err := file.Load(t.Context(), Request{Part: "phase"})
	if err != nil {
		t.Fatal(err)
	}
	for cell, v := range l.Map.Signal {
		if want := winding(knownBiases[cell/8], knownFrequencies[cell%8]) - winding(knownBiases[0], 4); !near(v-l.Map.Signal[0], want) {
			t.Fatalf("cell %d is %v above the first, want %v", cell, v-l.Map.Signal[0], want)
		}
	}
}

func TestSquareMapIsAskedAbout(t *testing.T) {
	file := fileOf(vector("current", []float64{0, 1}), vector("freq", []float64{4, 5}), array.FromValues("s", []float64{1, 2, 3, 4}, 2, 2))
	_, err := file.Load(t.Context(), Request{})
	ask, ok := errors.AsType[*ChoiceError](err)
	if !ok || len(ask.Choices) != 2 {
		t.Fatalf("got %v, want two choices", err)
	}
	for _, choice := range ask.Choices {
		l, err := file.Load(t.Context(), choice)
		if want := map[string][]float64{"bias": {1, 2, 3, 4}, "frequency": {1, 3, 2, 4}}[choice.Rows]; err != nil || !slices.Equal(l.Map.Signal, want) {
			t.Errorf("with rows %q: %v, error %v", choice.Rows, l, err)
		}
	}
}

func TestWrongSettingsAreNamed(t *testing.T) {
	file := mustOpen(t, fixture(t, "layouts/qcodes.nc"))
	for want, request := range map[string]Request{
		`did you mean "vna_s21"`:           {Signal: "vna_s12"},
		`did you mean "vna_power"`:         {Select: map[string]string{"vna_powr": "-20"}},
		"choose from -30, -20, -10":        {Select: map[string]string{"vna_power": "-25"}},
		`did you mean "phase"`:             {Select: map[string]string{"vna_power": "-20"}, Part: "phaze"},
		"no map has its frequency along t": {Rows: "frequency"},
	} {
		_, err := file.Load(t.Context(), request)
		if _, blamed := errors.AsType[*SettingError](err); !blamed || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestEachBiasWithItsOwnFrequencies(t *testing.T) {
	plane := func(bias, frequency float64) float64 { return 3*frequency - bias }
	shifted := func(bias, frequency float64) float64 { return frequency + 0.173*bias }
	l, err := fileOf(vector("bias", knownBiases), matrix("freq", shifted),
		matrix("s", func(b, f float64) float64 { return plane(b, shifted(b, f)) })).Load(t.Context(), Request{})
	if err != nil {
		t.Fatal(err)
	}
	m := l.Map
	for cell, v := range m.Signal {
		if want := plane(m.Bias[cell/len(m.Frequency)], m.Frequency[cell%len(m.Frequency)]); !math.IsNaN(v) && !near(v, want) {
			t.Errorf("cell %d is %v, want %v", cell, v, want)
		}
	}
	if len(m.Signal)-l.Missing < 35 || len(l.Warnings()) != 1 {
		t.Errorf("%d of %d cells are missing, with %v", l.Missing, len(m.Signal), l.Remarks)
	}
}

func TestDoubtfulAxesAreWarnedOf(t *testing.T) {
	wavering := flat(matrix("current", func(b, f float64) float64 { return b + 1e-4*math.Cos(2*math.Pi*(f-4.02)/0.8) }))
	for warning, arrays := range map[string][]*array.Array{
		"2π too large":            {vector("bias", knownBiases), vector("omega", knownFrequencies), knownPart("s", realOf)},
		"suggests something else": {vector("power", knownBiases), vector("freq", knownFrequencies), knownPart("s", realOf)},
		"some other frequency":    {vector("bias", knownBiases), vector("detuning", knownFrequencies), knownPart("s", realOf)},
		`to use "gate" instead`:   {vector("gate", scaled(knownBiases, 2)), vector("coil", knownBiases), vector("freq", knownFrequencies), knownPart("s", realOf)},
		"wavers about 5 settings": {wavering, flat(matrix("freq", func(_, f float64) float64 { return f })), flat(knownPart("s", realOf))},
	} {
		l, err := fileOf(arrays...).Load(t.Context(), Request{})
		if err != nil || len(l.Warnings()) != 1 || !strings.Contains(l.Warnings()[0], warning) {
			t.Fatalf("got %v and error %v, want %q", l, err, warning)
		}
		checkKnownMap(t, l, 40, realOnly)
	}
}

func TestAxisOfTheWrongLengthIsNamed(t *testing.T) {
	_, err := fileOf(vector("bias", knownBiases[1:]), vector("freq", knownFrequencies), knownPart("s", realOf)).Load(t.Context(), Request{})
	if err == nil || !strings.Contains(err.Error(), "no vector has the 5 values of its axis 0") {
		t.Error(err)
	}
}

// A declared scale may be longer than the signal, down to a sweep that was stopped after its first trace.
func TestSweepStoppedAfterOneTrace(t *testing.T) {
	bias, frequency, signal := vector("bias", knownBiases), vector("freq", knownFrequencies), array.FromValues("s", []float64{3, 1, 4, 1, 5, 9, 2, 6}, 1, 8)
	bias.Dimensions, frequency.Dimensions, signal.Dimensions = []string{"bias"}, []string{"freq"}, []string{"bias", "freq"}
	bias.Role, frequency.Role = array.Swept, array.Swept
	if _, err := fileOf(bias, frequency, signal).Load(t.Context(), Request{}); err == nil || !strings.Contains(err.Error(), "single trace") {
		t.Error(err)
	}
}

func TestZerosCountAsUnmeasuredOnlyAtTheEndOfASweep(t *testing.T) {
	for name, c := range map[string]struct {
		zero            func(bias, frequency float64) bool
		biases, missing int
	}{
		"stepping the bias":      {func(b, f float64) bool { return b > 0.2 || b > 0 && f > 4.55 }, 3, 2},
		"stepping the frequency": {func(b, f float64) bool { return f > 4.55 }, 5, 10},
		"a floor of zeros":       {func(b, f float64) bool { return b > 0.4 || f < 4.25 }, 5, 0},
	} {
		l, err := fileOf(vector("bias", knownBiases), vector("freq", knownFrequencies),
			matrix("s", func(b, f float64) float64 {
				return (b +
					f) * float64(pick.Point(!c.zero(b, f)))
			})).Load(t.Context(), Request{})
		if err != nil {
			t.Fatal(err)
		}
		if len(l.Map.Bias) != c.biases || l.Missing != c.missing || len(l.Warnings()) != 1 {
			t.Errorf("%s: %d biases, %d cells missing, %v", name, len(l.Map.Bias), l.Missing, l.Remarks)
		}
	}
}

func TestMapPastTheLimitIsRefusedUnread(t *testing.T) {
	axis := make([]float64, 20_001)
	for i := range axis {
		axis[i] = float64(i)
	}
	signal := array.FromValues("s", nil, 20_000, 20_001) // reading it would panic
	_, err := fileOf(vector("bias", axis[1:]), vector("freq", axis), signal).Load(t.Context(), Request{})
	if err == nil || !strings.Contains(err.Error(), "past the limit") {
		t.Error(err)
	}
}

// A square map of zeros at 200 GHz would be asked about, trimmed and taken for MHz, were it not known as ours.
func TestOurOwnFilesLoadExactly(t *testing.T) {
	want := &spectrum.Map{Bias: []float64{0, 1}, Frequency: []float64{200, 201}, Signal: []float64{1, 2, 0, 0}, Imag: []float64{3, 4, 0, 0}}
	var written bytes.Buffer
	if err := WriteNPZ(&written, want); err != nil {
		t.Fatal(err)
	}
	l, err := loadBytes(t.Context(), written.Bytes())
	if err != nil {
		t.Fatal(err)
	}
	if m := l.Map; !slices.Equal(slices.Concat(m.Bias, m.Frequency, m.Signal, m.Imag), slices.Concat(want.Bias, want.Frequency, want.Signal, want.Imag)) || l.Warnings() != nil {
		t.Errorf("got %+v, with %v", m, l.Remarks)
	}
}
