package pictures

import (
	"fmt"
	"math"
	"slices"

	"fluxtrace/internal/chip"
	"fluxtrace/internal/view/render"
)

// mostWritten is how many qubits or sources leave room for a number in each cell.
const mostWritten = 12

// Crosstalk shows each entry of a chip's matrix as a percentage of its qubit's own, with the first qubit at the top.
func Crosstalk(r *chip.Result) *render.Figure {
	qubits, sources := r.Crosstalk.Driven, r.Crosstalk.Controls
	share := func(row, column int) float64 {
		q := r.Qubits[qubits[row]]
		own, entry := r.Gain(qubits[row], q.Source), r.Crosstalk.Matrix[row][column]
		if sources[column] == q.Source || !q.Trusted || !chip.Known(own) || !chip.Known(entry) {
			return math.NaN()
		}
		return 100 * *entry.Value / *own.Value
	}
	image := &render.Image{X: places(len(sources)), Y: places(len(qubits)), Colours: "blue-red",
		Label: "share of the qubit's own gain", Unit: "%",
		At: func(column, up int) float64 { return share(len(qubits)-1-up, column) }}
	upwards := slices.Clone(qubits)
	slices.Reverse(upwards)
	panel := &render.Panel{Image: image, X: render.Axis{Label: "source", Names: sources},
		Y: render.Axis{Label: "qubit", Names: upwards}}
	image.Max = 0.1 // so that a chip without crosstalk has a scale too
	for up, qubit := range upwards {
		for column, source := range sources {
			note := render.Note{X: float64(column), Y: float64(up), Text: "?", Centred: true}
			if value := image.At(column, up); !math.IsNaN(value) {
				note.Text, image.Max = fmt.Sprintf("%+.1f", value), max(image.Max, math.Abs(value))
			} else if source == r.Qubits[qubit].Source {
				note.Text = "own"
			}
			if max(len(qubits), len(sources)) <= mostWritten {
				panel.Notes = append(panel.Notes, note)
			}
		}
	}
	image.Min = -image.Max
	return onePanel("Flux crosstalk; blank where it is not known", panel)
}

func places(count int) []float64 {
	all := make([]float64, count)
	for i := range all {
		all[i] = float64(i)
	}
	return all
}
