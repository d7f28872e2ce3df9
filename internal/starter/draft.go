package starter

import (
	"fmt"
	"strings"

	"fluxtrace/physics"
)

// A draft is a recipe's text as it is written.
type draft struct{ strings.Builder }

func (d *draft) line(format string, values ...any) { fmt.Fprintf(d, format+"\n", values...) }

// setting writes one line of a stage, with its reason beside it.
func (d *draft) setting(text, comment string) {
	if comment != "" {
		text = fmt.Sprintf("%-34s # %s", text, comment)
	}
	d.line("    %s", text)
}

// params writes a stage's, in the circuit's order.
func (d *draft) params(circuit physics.Circuit, params map[string]Param, comment string) {
	d.setting("params:", comment)
	for _, spec := range circuit.Params() {
		if p, listed := params[spec.Name]; listed {
			d.setting("  "+spec.Name+": "+p.Text, spec.Doc)
		}
	}
}
