package report

import "fmt"

// Sizes in the stage graph, in CSS pixels.
const (
	nodeWidth, nodeHeight = 108, 44
	columnStep, rowStep   = 128, 56
	longestNodeName       = 14
)

// A graph lays the stages out from left to right. A stage reads one other, so they form trees.
type graph struct {
	Width, Height         int
	NodeWidth, NodeHeight int
	Nodes                 []node
}

type node struct {
	Stage
	Label string
	X, Y  int
	Edge  string // an SVG path from the stage that it reads
}

func newGraph(stages []Stage) graph {
	g := graph{NodeWidth: nodeWidth, NodeHeight: nodeHeight}
	readers := map[string][]Stage{}
	for _, stage := range stages {
		readers[stage.From] = append(readers[stage.From], stage)
	}
	row := 0
	var place func(stage Stage, parent *node)
	place = func(stage Stage, parent *node) {
		n := node{Stage: stage, Label: stage.Name, X: 1, Y: 1 + row*rowStep}
		if name := []rune(stage.Name); len(name) > longestNodeName {
			n.Label = string(name[:longestNodeName-1]) + "…"
		}
		if parent != nil {
			n.X = parent.X + columnStep
			n.Edge = fmt.Sprintf("M%d %dh8V%dH%dm-5 -4l5 4l-5 4", parent.X+nodeWidth, parent.Y+nodeHeight/2, n.Y+nodeHeight/2, n.X)
		}
		g.Nodes = append(g.Nodes, n)
		g.Width, g.Height = max(g.Width, n.X+nodeWidth+1), max(g.Height, n.Y+nodeHeight+1)
		for _, reader := range readers[stage.Name] {
			place(reader, &n)
		}
		if len(readers[stage.Name]) == 0 {
			row++
		}
	}
	for _, root := range readers[""] {
		place(root, nil)
	}
	return g
}
