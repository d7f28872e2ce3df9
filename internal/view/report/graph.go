package report

import "fmt"

// Sizes in the stage graph, in CSS pixels.
const (
	nodeWidth, nodeHeight = 108, 44
	columnStep, rowStep   = 128, 56
	longestNodeName       = 14
)

// A graph lays the stages out from left to right. Each stands in the row of its first input if that is free, and to
// the right of all its inputs.
type graph struct {
	Width, Height         int
	NodeWidth, NodeHeight int
	Nodes                 []node
}

type node struct {
	Stage
	Label string
	X, Y  int
	Edge  string // an SVG path from the stages that it reads
}

// newGraph takes each stage after its inputs.
func newGraph(stages []Stage) graph {
	g := graph{NodeWidth: nodeWidth, NodeHeight: nodeHeight}
	rows, placed := rowsOf(stages), map[string]node{}
	for _, stage := range stages {
		n := node{Stage: stage, Label: stage.Name, X: 1, Y: 1 + rows[stage.Name]*rowStep}
		if name := []rune(stage.Name); len(name) > longestNodeName {
			n.Label = string(name[:longestNodeName-1]) + "…"
		}
		for _, from := range stage.From {
			n.X = max(n.X, placed[from].X+columnStep)
		}
		for _, from := range stage.From {
			const turn = columnStep - nodeWidth - 8 // from the edge's corner to its end
			input := placed[from]
			n.Edge += fmt.Sprintf("M%d %dH%dV%dH%dm-5 -4l5 4l-5 4", input.X+nodeWidth, input.Y+nodeHeight/2, n.X-turn, n.Y+nodeHeight/2, n.X)
		}
		placed[stage.Name], g.Nodes = n, append(g.Nodes, n)
		g.Width, g.Height = max(g.Width, n.X+nodeWidth+1), max(g.Height, n.Y+nodeHeight+1)
	}
	return g
}

// rowsOf gives a row to each path through the trees that the first inputs form.
func rowsOf(stages []Stage) map[string]int {
	readers := map[string][]string{}
	for _, stage := range stages {
		first := ""
		if len(stage.From) > 0 {
			first = stage.From[0]
		}
		readers[first] = append(readers[first], stage.Name)
	}
	rows, next := map[string]int{}, 0
	var place func(name string)
	place = func(name string) {
		rows[name] = next
		for _, reader := range readers[name] {
			place(reader)
		}
		if len(readers[name]) == 0 {
			next++
		}
	}
	for _, root := range readers[""] {
		place(root)
	}
	return rows
}
