package axes

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/series"
)

// An Entry describes one array of a file for people.
type Entry struct{ Name, Shape, Type, Unit, Range, Label string }

// Entries describes the file's largest arrays, up to a number, in the file's order.
func (f *File) Entries(ctx context.Context, most int) []Entry {
	largest := slices.SortedStableFunc(slices.Values(f.Arrays), func(a, b *array.Array) int {
		return b.Len() - a.Len()
	})
	largest = largest[:min(len(largest), most)]
	var entries []Entry
	for _, a := range pick.Filter(f.Arrays, func(a *array.Array) bool { return slices.Contains(largest, a) }) {
		entry := Entry{Name: a.Name, Shape: array.ShapeText(a.Shape), Type: a.Type, Unit: array.UnitOf(a)}
		if a.Label != a.Name {
			entry.Label = a.Label
		}
		var err error
		if entry.Range, err = describeValues(ctx, a); err != nil {
			entry.Range = strings.TrimPrefix(err.Error(), fmt.Sprintf("array %q: ", a.Name))
		}
		entries = append(entries, entry)
	}
	return entries
}

func describeValues(ctx context.Context, a *array.Array) (string, error) {
	const mostRead, mostWords = 1 << 26, 4
	switch {
	case a.Problem != nil || a.Len() == 0:
		return "", a.Problem
	case a.Len() > mostRead:
		return "(too large to scan)", nil
	case a.Text != nil:
		words, err := a.Text()
		text := fmt.Sprintf("%.40q", words[:min(len(words), mostWords)])
		return text[1:len(text)-1] + strings.Repeat(" ...", pick.Point(len(words) > mostWords)), err
	case a.Read == nil:
		return "", nil
	}
	re, im, err := a.Values(ctx)
	low, high, missing := math.Inf(1), math.Inf(-1), 0
	for i, v := range re {
		if im != nil {
			v = math.Hypot(v, im[i])
		}
		if series.Finite(v) {
			low, high = min(low, v), max(high, v)
		} else {
			missing++
		}
	}
	if missing == len(re) {
		return "all missing", err
	}
	text := strings.Repeat("magnitude ", pick.Point(a.Complex)) + fmt.Sprintf("%.6g", low)
	if high > low {
		text += fmt.Sprintf(" to %.6g", high)
	}
	if missing > 0 {
		text += fmt.Sprintf(", %d missing", missing)
	}
	return text, nil
}

// An Offer is one reading of a file that has been tried and loads.
type Offer struct {
	Reading Request
	Summary string // the map's size and ranges
	remark.Remarks
	// Selections has, for each further axis, all the values that its `select` could have.
	Selections map[string][]string
}

// Offers tries the file's readings, up to a number, and counts them all. A further axis is held at its first value.
// If none loads, the error is that of the first.
func (f *File) Offers(ctx context.Context, given Request, most int) (offers []Offer, readings int, err error) {
	given.Propose = true
	requests := []Request{given}
	_, err = f.choose(ctx, given, &Loaded{})
	if ask, ok := errors.AsType[*ChoiceError](err); ok {
		requests = ask.Choices
	} else if err != nil {
		return nil, 0, err
	}
	for _, request := range slices.Backward(requests[:min(len(requests), most)]) {
		var offer Offer
		if offer, err = f.offer(ctx, request); err == nil {
			offers = slices.Insert(offers, 0, offer)
		}
	}
	if offers == nil {
		return nil, 0, err
	}
	return offers, len(requests), ctx.Err()
}

func (f *File) offer(ctx context.Context, request Request) (Offer, error) {
	selections := map[string][]string{}
	for {
		l, err := f.Load(ctx, request)
		if ask, ok := errors.AsType[*OffsetError](err); ok {
			request.FrequencyOffset = "0"
			if l, err = f.Load(ctx, request); err == nil {
				l.Reading.FrequencyOffset = ""
				l.Distrust(remark.MissingOffset, "%v", ask)
			}
		}
		if err == nil {
			m := l.Map
			summary := fmt.Sprintf("%d biases from %.6g to %s, and %d frequencies from %.6g to %.6g GHz", len(m.Bias),
				m.Bias[0],
				strings.TrimSpace(fmt.Sprintf("%.6g %s", m.Bias[len(m.Bias)-1], m.BiasUnit)), len(m.Frequency),
				m.Frequency[0], m.Frequency[len(m.Frequency)-1])
			return Offer{l.Reading, summary, l.Remarks, selections}, nil
		}
		ask, ok := errors.AsType[*ChoiceError](err)
		if !ok || len(ask.Choices) == 0 || len(ask.Choices[0].Select) <= len(request.Select) {
			return Offer{}, err
		}
		for _, choice := range ask.Choices {
			for name := range maps.Keys(choice.Select) {
				if _, settled := request.Select[name]; !settled {
					selections[name] = append(selections[name], choice.Select[name])
				}
			}
		}
		request = ask.Choices[0]
	}
}
