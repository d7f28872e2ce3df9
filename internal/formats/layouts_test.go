package formats

import (
	"errors"
	"math"
	"math/cmplx"
	"os"
	"slices"
	"strings"
	"testing"

	"fluxtrace/internal/testenv"
)

// knownMap is the map of testdata/formats/make_layouts.py, with its frequency in GHz.
func knownMap(bias, frequency float64) complex128 {
	return complex(2+math.Sin(7*bias+30*frequency), math.Cos(11*bias*frequency))
}

var (
	knownBiases      = []float64{-0.3, -0.1, 0.1, 0.3, 0.5}
	knownFrequencies = []float64{4, 4.1, 4.2, 4.3, 4.4, 4.5, 4.6, 4.7}
)

func near(a, b float64) bool { return math.Abs(a-b) < 1e-9 }

func realOnly(v complex128) complex128 { return complex(real(v), 0) }

// checkKnownMap compares a loaded map with a part of the known one, of which so many cells were measured.
func checkKnownMap(t *testing.T, l *Loaded, measured int, part func(complex128) complex128) {
	t.Helper()
	m, width := l.Map, len(knownFrequencies)
	if !slices.EqualFunc(m.Bias, knownBiases[:(measured+width-1)/width], near) || !slices.EqualFunc(m.Frequency, knownFrequencies, near) {
		t.Fatalf("the axes are %v and %v", m.Bias, m.Frequency)
	}
	for cell, re := range m.Signal {
		got, want := complex(re, 0), knownMap(m.Bias[cell/width], m.Frequency[cell%width])
		if m.Complex() {
			got = complex(re, m.Imag[cell])
		}
		if part != nil {
			want = part(want)
		}
		if cell < measured && !(cmplx.Abs(got-want) < 1e-9) || cell >= measured && !math.IsNaN(re) {
			t.Fatalf("cell %d is %v, want %v", cell, got, want)
		}
	}
}

func TestLayouts(t *testing.T) {
	const whole, stopped = 40, 29
	power := func(name string) Request { return Request{Select: map[string]string{name: "-20"}} }
	cases := map[string]struct {
		measured int
		biasUnit string
		request  Request // where the file cannot be read unaided
		choices  int     // that it then offers
		part     func(complex128) complex128
	}{
		"labber.hdf5":                {measured: whole, biasUnit: "A"},
		"labber-bias-first.hdf5":     {measured: whole, biasUnit: "A"},
		"labber-stopped-nan.hdf5":    {measured: stopped, biasUnit: "A"},
		"labber-stopped-zero.hdf5":   {measured: stopped, biasUnit: "A"},
		"labber-power.hdf5":          {measured: whole, biasUnit: "A", request: power("Drive - Power"), choices: 3},
		"labber-traces.hdf5":         {measured: whole, biasUnit: "A"},
		"labber-traces-own-x.hdf5":   {measured: whole, biasUnit: "A"},
		"labber-traces-stopped.hdf5": {measured: stopped, biasUnit: "A"},
		"labber-traces-power.hdf5":   {measured: whole, biasUnit: "A", request: power("Drive - Power"), choices: 3},
		"xarray-iq.nc":               {measured: whole, biasUnit: "A"},
		"xarray-scipy.nc":            {measured: whole, biasUnit: "A"},
		"xarray-named-parts.nc":      {measured: whole, biasUnit: "A"},
		"xarray-two-maps.nc":         {measured: whole, biasUnit: "A", request: Request{Signal: "yq1"}, choices: 2},
		"xarray-qubits.nc":           {measured: whole, request: Request{Select: map[string]string{"qubit": "q2"}}, choices: 3},
		"xarray-decibels.nc": {measured: whole, biasUnit: "A",
			part: func(v complex128) complex128 { return complex(20*math.Log10(cmplx.Abs(v)), 0) }},
		"quantify.hdf5":            {measured: whole, biasUnit: "V"},
		"quantify-stopped.hdf5":    {measured: stopped, biasUnit: "V"},
		"netcdf-stopped.nc":        {measured: stopped, part: realOnly},
		"qcodes.nc":                {measured: whole, biasUnit: "V", request: power("vna_power"), choices: 3},
		"qcodes-gathered.nc":       {measured: stopped, biasUnit: "V"},
		"h5py-stopped.h5":          {measured: stopped, biasUnit: "mA"},
		"h5py-growing.h5":          {measured: stopped},
		"h5py-attributes.h5":       {measured: whole},
		"h5py-labels.h5":           {measured: whole},
		"xarray-indexes.nc":        {measured: whole, part: realOnly},
		"quantify-two-qubits.hdf5": {measured: whole, biasUnit: "V", request: Request{Signal: "y0 + y1"}, choices: 2},
		"labrad.hdf5":              {measured: whole, biasUnit: "V"},
		"numpy-columns.npy":        {measured: whole, part: realOnly},
		"numpy-records.npz":        {measured: whole},
		"matlab-struct.mat":        {measured: whole},
		"matlab-traces.mat":        {measured: whole},
		"matlab-gate.mat":          {measured: whole},
		"matlab73-struct.mat":      {measured: whole},
		"matlab73-traces.mat":      {measured: whole},
		"matlab73-cell.mat":        {measured: whole},
	}
	if files, _ := os.ReadDir(fixture(t, "layouts")); len(files) != len(cases) {
		t.Errorf("%d files, but %d cases", len(files), len(cases))
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			file := mustOpen(t, fixture(t, "layouts/"+name))
			if c.choices > 0 {
				_, err := file.Load(t.Context(), Request{})
				if ask, ok := errors.AsType[*ChoiceError](err); !ok || len(ask.Choices) != c.choices {
					t.Errorf("unaided, got %v, want %d choices", err, c.choices)
				}
			}
			// The reading that it reports must give the same map again.
			request := c.request
			for range 2 {
				l, err := file.Load(t.Context(), request)
				if err != nil {
					t.Fatal(err)
				}
				if checkKnownMap(t, l, c.measured, c.part); l.Map.BiasUnit != c.biasUnit {
					t.Errorf("the bias is in %q", l.Map.BiasUnit)
				}
				request = l.Reading
			}
		})
	}
}

// The three powers hold the known map times 2, 1 and 3.
func TestSelectAverages(t *testing.T) {
	for name, axis := range map[string]string{"qcodes.nc": "vna_power", "labber-power.hdf5": "Drive - Power", "labber-traces-power.hdf5": "Drive - Power"} {
		l, err := Load(t.Context(), fixture(t, "layouts/"+name), Request{Select: map[string]string{axis: "mean"}})
		if err != nil || l.Warnings() != nil {
			t.Fatal(l, err)
		}
		checkKnownMap(t, l, 40, func(v complex128) complex128 { return 2 * v })
	}
}

func TestPublicFilesLoad(t *testing.T) {
	for _, c := range []struct {
		file, signal        string
		reading             string // or the error
		biases, frequencies int
	}{
		{"qibocal/transmon-arc.npz", "", "0/signal, 0/bias, 0/freq, Hz", 40, 50},
		{"qibocal/resonator-periods.npz", "", "0/signal, 0/bias, 0/freq, Hz", 95, 100},
		{"qibocal/resonator-jump.npz", "", `"B5"/signal, "B5"/bias, "B5"/freq, Hz`, 100, 25},
		{"quantify/transmon-arc.hdf5", "", "y0 + y1, x1, x0, Hz", 50, 200},
		{"quantify/transmon-dashes.hdf5", "", "y0 + y1, x1, x0, Hz", 15, 130},
		{"quantify/resonator-arc.hdf5", "", "y0 + y1, x1, x0, Hz", 50, 200},
		{"qfit/joint_qubit_twotone.h5", "", "mags, voltage, freq, GHz", 81, 2793},
		{"qfit/aug_summary_4_1.hdf5", "", "demodulated value, Yokogawa 7651 DC Source - Current, Qubit - Frequency, Hz", 145, 801},
		{"qfit/trans_twotone.h5", "", "bias: voltage, frequency: freq\n  signal: trans_mags, bias: yyy", 0, 0},
		{"qfit/spec_scan_flux_gate_20190629_v05.mat", "", "specamp, yokovector, specfreq, Hz", 181, 1251},
		{"qfit/00004_twotone_CW_.h5", "", "single trace", 0, 0},
		{"supergrad/fluxonium-window.npz", "", "s, bias, freq, Hz", 35, 1828},
		{"tergite/crossings.hdf5", "", "can be read in 8 ways", 0, 0},
		{"tergite/stripes.hdf5", "yq17", "yq17, dc_currents, spec_frequenciesq17, Hz", 100, 51},
		{"qua-libs/noise.npz", "", "can be read in 2 ways", 0, 0},
	} {
		l, err := Load(t.Context(), testenv.Shared(t, "public/"+c.file), Request{Signal: c.signal})
		if err != nil {
			if c.biases > 0 || !strings.Contains(err.Error(), c.reading) {
				t.Errorf("got %v, want %q", err, c.reading)
			}
			continue
		}
		reading := strings.Join([]string{l.Reading.Signal, l.Reading.Bias, l.Reading.Frequency, l.Reading.FrequencyUnit}, ", ")
		if !strings.HasSuffix(reading, c.reading) || len(l.Map.Bias) != c.biases || len(l.Map.Frequency) != c.frequencies {
			t.Errorf("%s: read %d x %d of %s", c.file, len(l.Map.Bias), len(l.Map.Frequency), reading)
		}
	}
}
