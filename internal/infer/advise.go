package infer

import "strings"

// Advise puts a concrete measurement in place of the general remedy, in the doubt about undetermined values. It asks
// for one only if there is such a doubt, and keeps the general remedy if the answer is empty.
func (s *Solution) Advise(measurement func() string) {
	for i, d := range s.Doubts {
		if d.Code != codeUndetermined {
			continue
		}
		finding, general := strings.CutSuffix(d.Text, s.looseRemedy())
		if advice := measurement(); general && advice != "" {
			s.Doubts[i].Text = finding + "Fix a value that you know, or " + advice +
				". The stage next-scan plans a whole scan."
		}
	}
}
