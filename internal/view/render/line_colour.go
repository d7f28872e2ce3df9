package render

import (
	"hash/fnv"
	"slices"
)

// commonLines each own a colour, and the commonest have those that are easiest to tell apart.
var commonLines = []string{
	"0->1", "0->2", "0->3", "1->2", "1->3", "0->4", "0->2/2", "0->5", "1->4", "1->5", "0->6", "1->6", "0->7", "1->7", "1->8", "0->3/2",
}

// spareColours is how many the other lines choose among.
const spareColours = 8

// LineColours gives each line a colour of its own. It follows from the line's name, so it is the same in every
// picture. Only where two uncommon lines ask for the same one does the later give way.
func LineColours(names []string) map[string]Colour {
	colours, taken := map[string]Colour{"": Neutral}, map[Colour]bool{}
	for _, name := range slices.Sorted(slices.Values(names)) {
		if _, done := colours[name]; done {
			continue
		}
		colour := Colour(slices.Index(commonLines, name))
		if colour < 0 {
			hash := fnv.New32a()
			hash.Write([]byte(name))
			colour = Colour(len(commonLines)) + Colour(hash.Sum32()%spareColours)
		}
		for taken[colour] {
			colour++
		}
		colours[name], taken[colour] = colour, true
	}
	return colours
}
