package report

import "fluxtrace/internal/view/render"

// A View is a map that zooms, with what later stages found in it.
type View struct {
	// Stage gave the contours, or else the map.
	Stage  string  `json:"stage"`
	XLabel string  `json:"xLabel"`
	YLabel string  `json:"yLabel"`
	Layers []Layer `json:"layers"`
	// Contours is nil in a view that is not of a contour stage.
	Contours []Contour `json:"contours"`
	// FactNames name each contour's Facts.
	FactNames []string `json:"factNames"`
	Points    []Points `json:"points"`
	// Model holds the lines of the last circuit that was found or fitted in the map, if there is one.
	Model *Points `json:"model"`
	// ContoursLeftOut counts the small contours that a crowded view does not hold.
	ContoursLeftOut int `json:"contoursLeftOut"`
}

// A Layer is one stage's map.
type Layer struct {
	Stage string `json:"stage"`
	Label string `json:"label"`
	*render.Overview
}

// A Contour can be pointed at and picked.
type Contour struct {
	ID    int       `json:"id"`
	Facts []float64 `json:"facts"`
	// Rings are the outline and then the holes, each as x, y, x, y and so on.
	Rings [][]float64 `json:"rings"`
}

// Points are one stage's points, by line, or points along its model's lines.
type Points struct {
	Stage string       `json:"stage"`
	Lines []LinePoints `json:"lines"`
}

// LinePoints lie on one line. Its name is empty for points that have none.
type LinePoints struct {
	Name string    `json:"name"`
	X    []float64 `json:"x"`
	Y    []float64 `json:"y"`
}
