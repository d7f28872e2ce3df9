package stages

import (
	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer"
	"fluxtrace/physics/netlist"
)

// understood describes a netlist that has been solved, and words its notes as doubts. It is nil for a built-in model.
func understood(s *infer.Setup) (*netlist.Description, []doubt.Doubt) {
	description, err := s.Circuit.Describe(s.Values, s.Truncation)
	if err != nil {
		return nil, []doubt.Doubt{doubt.Minor("netlist", "The circuit cannot be described at a bias of zero: %v.", err)}
	}
	if description == nil {
		return nil, nil
	}
	var doubts []doubt.Doubt
	for _, note := range description.Notes {
		doubts = append(doubts, doubt.Minor("netlist", "%s", note))
	}
	return description, doubts
}
