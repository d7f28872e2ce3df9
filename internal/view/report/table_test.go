package report

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

const fitResult = `{
	"params": {
		"EJ": {"value": 3.37912, "stderr": 0.00234, "unit": "GHz"},
		"EC": {"value": 0.2, "stderr": 0, "unit": "GHz", "fixed": true},
		"period": {"value": 271.123456, "stderr": null, "unit": "=1+1 µ%\\x"},
		"a_plus": {"value": -1.2e-4, "stderr": 3e-4, "unit": "", "undetermined": true},
		"[g_2": {"value": 1, "stderr": 0.5, "unit": "Φ₀", "on_bound": true}
	},
	"derived": {"f01_max": {"value": 4.774761, "stderr": 0.00012, "unit": "GHz"}, "exact": {"value": 0.5}},
	"points": 40, "rms": 0.0012,
	"warnings": ["Look\nat <b>this</b>."]
}`

func TestTablesForAPaper(t *testing.T) {
	table, err := ReadTable([]byte(fitResult))
	if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	if err := table.WriteCSV(&out); err != nil {
		t.Fatal(err)
	}
	if err := table.WriteLaTeX(&out); err != nil {
		t.Fatal(err)
	}
	const want = `name,value,stderr,unit,status
EJ,3.3791,0.0023,GHz,fitted
EC,0.2,,GHz,fixed
period,271.123,,'=1+1 µ%\x,undetermined
a_plus,-1.2e-4,3.0e-4,,undetermined
[g_2,1.00,0.50,Φ₀,on bound
f01_max,4.77476,0.00012,GHz,derived
exact,0.5,,,derived
% Warning: Look at \textless{}b\textgreater{}this\textless{}/b\textgreater{}.
\begin{tabular}{lll}
\hline
Parameter & Value & Unit \\
\hline
$E_J$ & $3.3791 \pm 0.0023$ & GHz \\
$E_C$ & $0.2$ (fixed) & GHz \\
period & $271.123$ (undetermined) & =1+1 $\mu$\%\textbackslash{}x \\
$A_+$ & $(-1.2 \pm 3.0) \times 10^{-4}$ (undetermined) &  \\
{[}g\_2 & $1.00 \pm 0.50$ (on bound) & $\Phi$$_0$ \\
\hline
$f_{01}^\mathrm{max}$ & $4.77476 \pm 0.00012$ & GHz \\
exact & $0.5$ &  \\
\hline
\end{tabular}
`
	if diff := cmp.Diff(want, out.String()); diff != "" {
		t.Error(diff)
	}
}

func TestAResultWithoutParametersHasNoRows(t *testing.T) {
	for _, result := range []string{"", `{"count": 3}`, `{"params": null, "derived": {}}`} {
		if table, err := ReadTable([]byte(result)); err != nil || table.Rows != nil {
			t.Errorf("%q: %v, %v", result, table, err)
		}
	}
}
