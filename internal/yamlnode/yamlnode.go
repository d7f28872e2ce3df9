// Package yamlnode finds its way in parsed YAML.
package yamlnode

import (
	"slices"
	"strconv"

	"gopkg.in/yaml.v3"
)

// Child returns the value at a key or a position, or else the node itself.
func Child(node *yaml.Node, step string) *yaml.Node {
	if i, err := strconv.Atoi(step); err == nil && node.Kind == yaml.SequenceNode && i >= 0 && i < len(node.Content) {
		return node.Content[i]
	}
	if i := slices.Index(Keys(node), step); i >= 0 {
		return node.Content[2*i+1]
	}
	return node
}

// Keys lists those of a map in their order, and none of any other node.
func Keys(node *yaml.Node) (keys []string) {
	for i := 0; node.Kind == yaml.MappingNode && i < len(node.Content); i += 2 {
		keys = append(keys, node.Content[i].Value)
	}
	return keys
}
