package pipeline

import (
	"testing"

	"gopkg.in/yaml.v3"
)

func TestTeXIsNoVar(t *testing.T) {
	vars := (&source{Vars: map[string]*yaml.Node{"q": {Kind: yaml.ScalarNode, Value: "Q1"}}}).scope(nil)
	for text, want := range map[string]string{
		`f (${\rm GHz}$)`:                `f (${\rm GHz}$)`,
		`${q}: ${\Phi_{\rm e}}$ of ${q}`: `Q1: ${\Phi_{\rm e}}$ of Q1`,
	} {
		got, err := vars.substitute(&yaml.Node{Kind: yaml.ScalarNode, Value: text})
		if err != nil || got.Value != want {
			t.Errorf("%s: got %v, error %v", text, got, err)
		}
	}
}
