package pipeline

import "gopkg.in/yaml.v3"

// Gives reports whether the recipe or --set gives the setting that these keys and list positions lead to, so that
// it is no default. An item that Options.Finished has been given keeps no settings, and gives none.
func (s *StageOutcome) Gives(path []string) bool {
	if s.step == nil {
		return false
	}
	if len(path) > 0 && s.step.isSection(path[0]) {
		return true
	}
	node := s.step.node
	for _, step := range path {
		switch next := child(node, step); {
		case next != nil:
			node = next
		case node.Kind == yaml.ScalarNode: // the short form of a map or a list
			return true
		case node.Kind != yaml.MappingNode || step != "0": // a map may stand for a list of one
			return false
		}
	}
	return true
}

// DataFiles maps each setting that names a file to its path from the working directory, whether or not the file
// could be read.
func (s *StageOutcome) DataFiles() map[string]string {
	paths := map[string]string{}
	if s.step == nil {
		return paths
	}
	for _, file := range s.step.files {
		paths[file.setting] = file.path
	}
	return paths
}
