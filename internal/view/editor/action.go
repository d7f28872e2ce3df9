package editor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"fluxtrace/internal/spectrum"
)

// An action is one thing that the user did. Each kind reads only some of the fields.
type action struct {
	Kind string
	Scan int
	// Name is that of a line, a parameter or a stage.
	Name   string
	Boxes  []box
	Values map[string]float64
	Value  float64
	Ends   [2]*float64
	// At is a bias and a frequency. A peak within Reach of that takes its place.
	At    [2]float64
	Reach float64
	// ID is the number of a line in the Revision of the recipe that the page shows, or of a reading in its Scene.
	ID, Revision int
	Scene        int64
	On           bool

	remark string // on how the action was understood
}

// act returns what the user should be told of an action that was carried out.
func (e *Editor) act(ctx context.Context, a action) (remarks []string, err error) {
	if a.Kind == "add" && a.Reach > 0 {
		if a, err = e.currentScene().snapped(ctx, a); err != nil {
			return nil, err
		}
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	switch {
	case a.Kind == "undo" || a.Kind == "redo":
		return nil, e.travel(a.Kind == "undo")
	case a.Kind == "focus":
		e.focus = a.Name
		e.adopt(e.file)
		return nil, nil
	case a.Kind == "remove" && a.Revision != e.status.Revision:
		return nil, errors.New("the recipe has changed since; try again")
	}
	return e.change(a.apply)
}

func (a action) apply(d *draft) error {
	if a.remark != "" {
		d.remark("%s", a.remark)
	}
	switch a.Kind {
	case "rename":
		return d.rename(a.Scan, a.Boxes, a.Name)
	case "drop":
		return d.drop(a.Scan, a.Boxes)
	case "add":
		return d.addPoint(a.Scan, a.At, a.Name)
	case "mask":
		return d.mask(a.Scan, a.Boxes)
	case "pick":
		return d.pick(a.Scan, a.At, a.Name)
	case "start":
		return d.startFrom(a.Values)
	case "search":
		return d.searchNear(a.Values)
	case "fix", "free":
		return d.hold(a.Name, a.Value, a.Kind == "fix")
	case "bound":
		return d.bound(a.Name, a.Value, a.Ends)
	case "wander":
		return d.allowWander(a.On)
	case "model":
		return d.changeModel(a.Name)
	case "reading":
		return d.takeReading(a.Scene, a.ID)
	case "remove":
		return d.remove(a.ID)
	}
	return fmt.Errorf("unknown action %q", a.Kind)
}

func (e *Editor) currentScene() *scene {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.scene
}

// snapped moves a new point onto its peak. A peak that has a point already would count twice, so that one is renamed.
func (s *scene) snapped(ctx context.Context, a action) (action, error) {
	if s == nil || a.Scan < 0 || a.Scan >= len(s.Scans) || s.Scans[a.Scan].Map == "" {
		return a, nil
	}
	view := s.Scans[a.Scan]
	m := s.outputs[view.Map].Map
	peak, err := snap(ctx, m, a.At[0], a.At[1], a.Reach)
	if err != nil || peak.SNR == 0 {
		return a, errors.Join(err, errors.New("there is no peak or dip there; hold Alt to add the point just where you click"))
	}
	step := (view.X[1] - view.X[0]) / float64(len(m.Bias))
	if i := slices.Index(m.Bias, peak.Bias); i > 0 && i+1 < len(m.Bias) {
		step = min(m.Bias[i]-m.Bias[i-1], m.Bias[i+1]-m.Bias[i])
	}
	// These digits lose far less than a point's error.
	const biasShare, widthShare = 1000, 200
	a.At = [2]float64{roundedTo(peak.Bias, step/biasShare), roundedTo(peak.Frequency, peak.Width/widthShare)}
	for _, p := range view.Points {
		if math.Abs(p.X-peak.Bias) < step/2 && math.Abs(p.Y-peak.Frequency) < peak.Width/2 {
			if p.Line == a.Name {
				return a, errors.New("that peak is a point of this line already")
			}
			a.Kind, a.Boxes = "rename", []box{boxAround(peak, step)}
			a.remark = fmt.Sprintf("That peak had a point of %s, which is now one of %s. Undo takes that back.",
				cmp.Or(p.Line, "no line"), a.Name)
		}
	}
	return a, nil
}

func boxAround(peak spectrum.Point, step float64) box {
	ends := func(middle, width float64) [2]*float64 {
		return [2]*float64{new(roundedTo(middle-width/2, width/10)), new(roundedTo(middle+width/2, width/10))}
	}
	return box{X: ends(peak.Bias, step), Y: ends(peak.Frequency, 1.2*peak.Width)}
}
