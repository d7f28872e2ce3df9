package control

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"fluxtrace/internal/chip"
	"fluxtrace/internal/formats"
	"fluxtrace/internal/formats/container/npy"
)

const qibocalMatrix = "flux_crosstalk_matrix"

// qibocal writes a platform's calibration.json, or patches that or its parameters.json. Both refuse unknown keys.
func (e *Export) qibocal() error {
	described := path{"single_qubits"}
	switch {
	case e.Into == nil:
		// A qubit that is left out keeps its place, since the places number the matrix's rows.
		for _, name := range e.Chip.Crosstalk.Driven {
			e.put(described.to(e.theirs(name)), "{}")
		}
	case e.get(path{"configs"}).IsObject():
		return e.qibocalChannels()
	case !e.get(described).IsObject():
		return errors.New("the file has neither single_qubits, as Qibocal's calibration.json has, nor configs, as " +
			"its parameters.json has")
	}
	ids := keys(e.get(described))
	qubits, err := e.qubits(ids)
	if err != nil {
		return err
	}
	for _, q := range qubits {
		own := described.to(q.id)
		q.set(own, "qubit.frequency_01", q.parked("f01"))
		// Qibocal takes EC and EJ from these two.
		q.set(own, "qubit.frequency_12", q.parked("f12"))
		q.set(own, "qubit.maximum_frequency", valueOf(q.Derived.Seen("f01_max")).hertz())
		if d := q.Params["d"]; d.Value != nil && (!d.Fixed || *d.Value != 0) {
			q.set(own, "qubit.asymmetry", valueOf(d))
		}
		q.set(own, "qubit.sweetspot", q.setting(chip.Sweet))
		q.set(own, "resonator.bare_frequency", valueOf(q.Params["fr"]).hertz())
		q.set(own, "resonator.dressed_frequency", q.parked("fr"))
		// Its coupling is that of Jaynes and Cummings. Ours multiplies the charge.
		q.set(own, "readout.coupling", combine(product, valueOf(q.Params["g"]),
			valueOf(q.At[chip.Sweet]["n01"])).hertz())
	}
	return e.qibocalCrosstalk(qubits, ids)
}

// qibocalChannels patches the settings that the instruments are given.
func (e *Export) qibocalChannels() error {
	configs := path{"configs"}
	var ids []string
	for _, channel := range keys(e.get(configs)) {
		if id, _, ofQubit := strings.Cut(channel, "/"); ofQubit && !slices.Contains(ids, id) {
			ids = append(ids, id)
		}
	}
	qubits, err := e.qubits(ids)
	for _, q := range qubits {
		set := func(channel, field string, v value) {
			if object := configs.to(q.id + "/" + channel); e.get(object).IsObject() {
				q.setAs(channel+" "+field, object.to(field), v)
			}
		}
		set("flux", "offset", q.setting(e.Park))
		set("drive", "frequency", q.parked("f01"))
		set("probe", "frequency", q.parked("fr"))
	}
	return err
}

// qibocalCrosstalk sets the entries that are known, and keeps the others. Rows and columns both follow ids: a column
// is the flux line of that qubit.
func (e *Export) qibocalCrosstalk(qubits []qubit, ids []string) error {
	n, old := len(ids), e.get(path{qibocalMatrix})
	matrix := make([]float64, n*n)
	if old.String() != "" {
		var err error
		if matrix, err = decodeMatrix(old.String(), n); err != nil {
			return fmt.Errorf("the file's %s cannot be read: %w", qibocalMatrix, err)
		}
	}
	changes := len(e.Changes)
	for _, q := range qubits {
		for _, other := range e.Chip.Crosstalk.Driven {
			column, source := slices.Index(ids, e.theirs(other)), e.Chip.Qubits[other].Source
			// Only a trusted fit says which source is a qubit's own.
			if column < 0 || !e.Chip.Qubits[other].Trusted {
				continue
			}
			field, entry := qibocalMatrix+" from "+ids[column], &matrix[slices.Index(ids, q.id)*n+column]
			switch gain := q.gain(source); {
			case gain.why != "":
				e.note("%s of %s is left out, since %s.", field, q.name, gain.why)
			case gain.number != nil:
				change := Change{Qubit: q.id, Field: field, New: strconv.FormatFloat(*gain.number, 'g', -1, 64)}
				if old.String() != "" {
					change.Old = strconv.FormatFloat(*entry, 'g', -1, 64)
				}
				e.Changes, *entry = append(e.Changes, change), *gain.number
			}
		}
	}
	if len(e.Changes) == changes {
		return nil
	}
	var file bytes.Buffer
	err := formats.WriteMatrixNPY(&file, slices.Collect(slices.Chunk(matrix, n)))
	e.put(path{qibocalMatrix}, `"`+base64.StdEncoding.EncodeToString(file.Bytes())+`"`)
	return err
}

// decodeMatrix reads n by n numbers, by rows, from the base 64 of a .npy file.
func decodeMatrix(text string, n int) ([]float64, error) {
	raw, err := base64.StdEncoding.DecodeString(text)
	if err != nil {
		return nil, err
	}
	contents, err := npy.Open(io.NewSectionReader(bytes.NewReader(raw), 0, int64(len(raw))))
	if err != nil {
		return nil, err
	}
	if len(contents.Arrays) == 0 || !slices.Equal(contents.Arrays[0].Shape, []int{n, n}) ||
		contents.Arrays[0].Read == nil {
		return nil, fmt.Errorf("it is not %d by %[1]d numbers, as single_qubits asks", n)
	}
	values, _, err := contents.Arrays[0].Values(context.Background())
	return values, err
}
