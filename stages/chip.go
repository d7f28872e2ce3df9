package stages

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"fluxtrace/internal/chip"
	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer/park"
	"fluxtrace/internal/parallel"
	"fluxtrace/internal/suggest"
	"fluxtrace/internal/view/pictures"
	"fluxtrace/pipeline"
)

var chipKind = &pipeline.Kind{
	Name: "chip", Takes: []*pipeline.Type{fitType, predictionsType}, Gathers: true, Gives: chipType,
	New:       func() pipeline.Stage { return &Chip{} },
	NewResult: func() pipeline.Result { return &ChipResult{} },
}

// Chip gathers the fit of each item of a batch, as one qubit each. It gives their crosstalk matrix, its inverse, and
// the settings of the sources that park all qubits at once.
type Chip struct {
	// The sources, in the order of the matrix's columns. Each may be followed by its unit, as in `z0 V`. By default
	// they are those of the qubits' scans.
	Sources []string `yaml:"sources,omitempty"`
	// Further ways to park the chip, by name. Each gives some qubits the frequency of their lowest line, and leaves the
	// rest at their sweet spots.
	Park map[string]map[string]Frequency `yaml:"park,omitempty"`
}

// Check implements pipeline.Stage.
func (s *Chip) Check(pipeline.Chain) error {
	for name, frequencies := range inOrder(s.Park) {
		if !controlName.MatchString(name) || name == chip.Sweet {
			return pipeline.Invalid("park."+name, fmt.Errorf("the name %.40q must be letters, digits and _, and not %s",
				name, chip.Sweet))
		}
		for qubit, frequency := range inOrder(frequencies) {
			if !(frequency > 0) {
				return pipeline.Invalid("park."+name+"."+qubit, errors.New("a frequency must be above zero"))
			}
		}
	}
	return nil
}

// Reads implements pipeline.ChainReader.
func (*Chip) Reads(pipeline.Chain) []*pipeline.Type { return []*pipeline.Type{fitType} }

// A chipRow is one qubit on its way into the result.
type chipRow struct {
	name   string
	result ChipQubit
	qubit  *park.Qubit          // nil where its fit failed
	spots  map[string]park.Spot // by the entry of park
}

// Run implements pipeline.Stage.
func (s *Chip) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	if err := s.checkNames(in.Members); err != nil {
		return pipeline.Output{}, err
	}
	rows := make([]chipRow, len(in.Members))
	err := parallel.For(ctx, len(rows), func(_, i int) (err error) {
		rows[i], err = s.row(ctx, in.Members[i])
		return err
	})
	if err != nil {
		return pipeline.Output{}, err
	}
	sources, err := s.sources(rows)
	if err != nil {
		return pipeline.Output{}, err
	}
	result, err := describeChip(ctx, rows, sources)
	if err != nil {
		return pipeline.Output{}, err
	}
	text, err := json.Marshal(result)
	return pipeline.Output{Data: &chipData{text}, Result: result}, err
}

func (s *Chip) checkNames(members []pipeline.Member) error {
	var names []string
	for _, m := range members {
		names = append(names, m.Name)
	}
	for name, frequencies := range inOrder(s.Park) {
		for qubit := range inOrder(frequencies) {
			if !slices.Contains(names, qubit) {
				return pipeline.Invalid("park."+name+"."+qubit, suggest.Unknown("qubit", qubit, names))
			}
		}
	}
	return nil
}

// row returns an error only for a fault of the recipe. Any other failure costs just this qubit.
func (s *Chip) row(ctx context.Context, m pipeline.Member) (chipRow, error) {
	row := chipRow{name: m.Name, spots: map[string]park.Spot{}}
	if m.Failure != "" {
		row.result = failedQubit(m.Failure)
		return row, nil
	}
	solution := m.Data[fitType].(*fitData).Solution
	if _, err := park.FluxOf(solution.Circuit); err != nil {
		return row, pipeline.Invalid("from", fmt.Errorf("%s: %w", m.Name, err))
	}
	qubit, err := park.NewQubit(m.Name, solution)
	if err == nil {
		row.spots[chip.Sweet], err = qubit.At(ctx, 0)
	}
	if err == nil {
		row.result, err = fittedQubit(m, qubit)
	}
	if err != nil {
		row.result = failedQubit(err.Error())
		return row, ctx.Err()
	}
	row.qubit = qubit
	for name, frequencies := range inOrder(s.Park) {
		switch frequency, named := frequencies[m.Name]; {
		case !named:
			row.spots[name] = row.spots[chip.Sweet]
		case row.result.Trusted: // any other is not parked, and its range may be wrong
			if row.spots[name], err = qubit.At(ctx, float64(frequency)); err != nil {
				return row, pipeline.Invalid("park."+name+"."+m.Name, fmt.Errorf("for %s, %w", m.Name, err))
			}
		}
	}
	for name, spot := range row.spots {
		row.result.At[name] = predictionsOf(spot.Quantities)
	}
	row.result.turn(qubit)
	if qubit.Extrapolated {
		row.result.Doubts = append(row.result.Doubts, doubt.Minor("sweet-spot-not-measured",
			"No scan comes near a sweet spot, so the one at flux %g rests on the model alone.", qubit.Sweet))
	}
	return row, nil
}

// A chipSource is a column of the matrix.
type chipSource struct{ name, unit string }

// sources lists those of the setting, and then any others that the qubits' scans name.
func (s *Chip) sources(rows []chipRow) (sources []chipSource, err error) {
	for _, written := range s.Sources {
		name, unit, _ := strings.Cut(written, " ")
		sources = append(sources, chipSource{name, unit})
	}
	for _, row := range rows {
		if row.qubit == nil {
			continue
		}
		for _, name := range row.qubit.Sources() {
			k := slices.IndexFunc(sources, func(source chipSource) bool { return source.name == name })
			if k < 0 {
				k, sources = len(sources), append(sources, chipSource{name: name})
			}
			switch unit := row.qubit.Unit(name); {
			case sources[k].unit == "":
				sources[k].unit = unit
			case unit != "" && !sameUnit(unit, sources[k].unit):
				return nil, pipeline.Invalid("sources",
					fmt.Errorf("a scan of %s has %s in %s, but elsewhere it is in %s; "+
						"put its unit in the table's heading, as in %[2]s (%[4]s)", row.name, name, unit,
						sources[k].unit))
			}
		}
	}
	return sources, nil
}

// Draw shows the crosstalk matrix.
func (s *Chip) Draw(_ context.Context, _ *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	result, err := chip.Read(out.Data.(*chipData).Result)
	if err != nil {
		return nil, err
	}
	return onePicture(pictures.Crosstalk(result)), nil
}

var chipType = &pipeline.Type{Name: "chip", Decode: decodeJSON[*chipData]}

type chipData struct{ Result json.RawMessage }

func (d *chipData) Encode(w io.Writer) error { return encodeJSON(w, d) }

// Exports has the short table.
func (d *chipData) Exports() []pipeline.Export {
	return []pipeline.Export{{Suffix: ".csv", Write: func(w io.Writer) error {
		result, err := chip.Read(d.Result)
		if err != nil {
			return err
		}
		return result.WriteCSV(w)
	}}}
}
