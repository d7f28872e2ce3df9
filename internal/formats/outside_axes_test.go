package formats

import (
	"fmt"
	"strings"
	"testing"
)

// knownRows writes the real part of the known map with a row for each bias, after an optional first cell.
func knownRows(separator string, withBias bool) string {
	var text strings.Builder
	for _, bias := range knownBiases {
		var cells []string
		if withBias {
			cells = append(cells, NumberCell(bias))
		}
		for _, frequency := range knownFrequencies {
			cells = append(cells, NumberCell(real(knownMap(bias, frequency))))
		}
		fmt.Fprintln(&text, strings.Join(cells, separator))
	}
	return text.String()
}

func TestAxesFromElsewhere(t *testing.T) {
	const frequencies = "4,4.1,4.2,4.3,4.4,4.5,4.6,4.7\n"
	in := writeFiles(t, map[string]string{
		"bare": knownRows(" ", false), "numbered": "0,1,2,3,4,5,6,7\n" + knownRows(",", false),
		"with biases": knownRows(",", true), "with frequencies": frequencies + knownRows(",", false),
		"column": "-0.3\n-0.1\n0.1\n0.3\n0.5\n", "commas": "Coil (mA)\r\n-0,3\r\n-0,1\r\n0,1\r\n0,3\r\n0,5\r\n",
		"indexed": ",0\n0,-0.3\n1,-0.1\n2,0.1\n3,0.3\n4,0.5\n", "log": "time,flux\n9,-0.3\n17,-0.1\n21,0.1\n30,0.3\n44,0.5\n",
		"remarks": "flux,note\n-0.3,first\n-0.1,ok\n0.1,ok\n0.3,ok\n0.5,last\n", "typo": "flux\n-O.3\n-0.1\n0.1\n0.3\n0.5\n",
		"row": frequencies, "megahertz": "# f / MHz\n4000\n4100\n4200\n4300\n4400\n4500\n4600\n4700\n",
	})
	biases, gigahertz := &[2]float64{-0.3, 0.5}, &[2]float64{4, 4.7}
	for _, c := range []struct {
		signal  string
		request Request
	}{
		{"bare", Request{BiasFile: in("column"), FrequencyFile: in("row")}},
		{"bare", Request{BiasFile: in("commas"), FrequencyFile: in("megahertz")}},
		{"numbered", Request{BiasFile: in("indexed"), FrequencyRange: gigahertz}},
		{"bare", Request{BiasFile: in("log"), FrequencyFile: fixture(t, "labs/nexus.h5"), Frequency: "b"}},
		{"bare", Request{BiasRange: biases, FrequencyRange: gigahertz, Rows: "bias"}},
		{"bare", Request{BiasFile: in("remarks"), FrequencyRange: gigahertz}},
		{"with biases", Request{FrequencyRange: gigahertz}},
		{"with frequencies", Request{BiasRange: biases}},
	} {
		for range 2 {
			l, err := Load(t.Context(), in(c.signal), c.request)
			if err != nil || l.Doubts != nil {
				t.Fatalf("%s with %v: got %v, error %v", c.signal, c.request.Settings(), l, err)
			}
			checkKnownMap(t, l, 40, realOnly)
			c.request = l.Reading
		}
	}
	for want, request := range map[string]Request{
		"rows: frequency":       {BiasRange: biases, FrequencyRange: gigahertz},
		"fits no axis":          {BiasFile: fixture(t, "labs/ragged.h5"), FrequencyRange: gigahertz},
		"absent: no such":       {BiasFile: in("absent"), FrequencyRange: gigahertz},
		`line 2: "-O.3" is not`: {BiasFile: in("typo"), FrequencyRange: gigahertz},
		"give both axes":        {BiasRange: biases},
		"`bias_file` and ":      {},
	} {
		if _, err := Load(t.Context(), in("bare"), request); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
