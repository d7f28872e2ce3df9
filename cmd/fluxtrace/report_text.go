package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/view/report"
	"fluxtrace/pipeline"
)

// describeRun gives all of an item's report but its pictures and views. It leaves out what differs between two runs
// on the same data: times, what was cached, and the folders that the recipe, the data and the results are in.
func describeRun(run *pipeline.Outcome, item *pipeline.Item) *report.Run {
	page := &report.Run{Name: run.Recipe.Name, Provenance: provenance(run)}
	page.Trusted, _ = item.Trusted()
	if run.Recipe.Batch() {
		page.Name += ": " + item.Name
		page.Batch, page.Vars = "../"+reportName, varFacts(item, run.Recipe.Foreach)
	}
	for _, v := range varFacts(item, slices.Sorted(maps.Keys(item.Vars))) {
		page.Provenance = append(page.Provenance, report.Fact{Name: "var " + v.Name, Text: v.Text})
	}
	for _, stage := range item.Stages {
		page.Stages = append(page.Stages, describeStage(run, item, stage))
		for _, file := range stage.Files {
			page.Provenance = append(page.Provenance, report.Fact{
				Name: "data of " + stage.Name, Text: fmt.Sprintf("%s, %d bytes, SHA-256 %s", portablePath(file.Path), file.Bytes, file.SHA256),
			})
		}
	}
	for _, e := range item.Expect {
		var details []string
		for _, value := range e.Values {
			details = append(details, value.Name+" = "+value.Text)
		}
		if e.Error != "" {
			details = append(details, e.Error)
		}
		page.Expect = append(page.Expect, report.Expectation{
			Text: e.Expression, Met: e.Verdict == pipeline.Met, Skipped: e.Verdict == pipeline.Unchecked, Detail: strings.Join(details, ", "),
		})
	}
	return page
}

func describeStage(run *pipeline.Outcome, item *pipeline.Item, stage *pipeline.StageOutcome) report.Stage {
	shown := report.Stage{
		Name: stage.Name, Kind: stage.Kind, From: stage.Inputs, State: report.Done,
		Summary: stage.Summary, Settings: settingsText(stage.Settings), Result: stage.Result,
	}
	switch stage.Status {
	case pipeline.Failed:
		shown.State, shown.Error = report.Failed, portableError(run, item, stage)
	case pipeline.Skipped:
		shown.State = report.Skipped
	default:
		shown.Files = slices.Concat([]string{stage.Name + ".json"}, stage.Exports, stage.Pictures)
		if csv, latex := tableNames(stage.Name); slices.Contains(item.Files, csv) {
			shown.Files = append(shown.Files, csv, latex)
		}
		if stage.PictureError != "" {
			shown.Error = "no picture: " + withoutFolders(stage.PictureError)
		}
	}
	return shown
}

func provenance(run *pipeline.Outcome) []report.Fact {
	b := run.Build
	facts := []report.Fact{
		{Name: "program", Text: fmt.Sprintf("fluxtrace %s (build %s, %s kernels, %s, %s)", b.Version, b.ID, b.Kernels, b.Go, b.Platform)},
		{Name: "recipe", Text: filepath.Base(run.Recipe.Path) + ", SHA-256 " + run.Recipe.Hash},
	}
	for _, set := range run.Recipe.Sets {
		name, value, _ := strings.Cut(set, "=")
		facts = append(facts, report.Fact{Name: "--set " + name, Text: withoutFolders(portablePath(value))})
	}
	return facts
}

func varFacts(item *pipeline.Item, names []string) []report.Fact {
	var facts []report.Fact
	for _, name := range names {
		text, isText := item.Vars[name].(string)
		if !isText {
			encoded, _ := json.Marshal(item.Vars[name]) // it is a JSON value
			text = withoutFolders(string(encoded))
		}
		facts = append(facts, report.Fact{Name: name, Text: portablePath(text)})
	}
	return facts
}

// settingsText writes settings as a recipe would, with short lists and maps on one line.
func settingsText(settings json.RawMessage) string {
	var document yaml.Node
	if yaml.Unmarshal(settings, &document) != nil || len(document.Content) == 0 || len(document.Content[0].Content) == 0 {
		return ""
	}
	restyle(document.Content[0])
	document.Content[0].Style = 0
	var text strings.Builder
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	if encoder.Encode(&document) != nil || encoder.Close() != nil {
		return ""
	}
	return text.String()
}

// restyle turns JSON's style into YAML's, and returns about how long the node is on one line.
func restyle(node *yaml.Node) (length int) {
	const longestFlow = 40
	node.Value, node.Style = portablePath(node.Value), 0
	length, onlyNumbers := len(node.Value)+2, node.Kind == yaml.SequenceNode
	for _, child := range node.Content {
		length += restyle(child)
		onlyNumbers = onlyNumbers && (child.Tag == "!!int" || child.Tag == "!!float")
	}
	if node.Kind != yaml.ScalarNode && (length <= longestFlow || onlyNumbers) {
		node.Style = yaml.FlowStyle
	}
	return length
}

// portablePath keeps only the file's name of an absolute path, and any other text as it is.
func portablePath(text string) string {
	if filepath.IsAbs(text) && filepath.Dir(text) != filepath.Dir(filepath.Dir(text)) {
		return filepath.Base(text)
	}
	return text
}

var absoluteFolder = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(^|[\s"'(\[=])(?:[A-Za-z]:)?[/\\]+(?:[^\s/\\"]+[/\\]+)+`)
})

// withoutFolders cuts the absolute paths within a text down to their files' names.
func withoutFolders(text string) string { return absoluteFolder().ReplaceAllString(text, "$1") }

// portableError names files without their folders, which depend on where the command was given.
func portableError(run *pipeline.Outcome, item *pipeline.Item, stage *pipeline.StageOutcome) string {
	const separator = string(filepath.Separator)
	text := strings.TrimPrefix(stage.Error, strings.TrimSuffix(run.Recipe.Path, filepath.Base(run.Recipe.Path)))
	text = strings.ReplaceAll(text, "; see "+item.Out+separator, "; see ")
	// Any setting may be a path. One that cannot be opened is not among the stage's files.
	var settings map[string]any
	_ = json.Unmarshal(stage.Settings, &settings)
	for _, key := range slices.Sorted(maps.Keys(settings)) {
		if written, ok := settings[key].(string); ok && written != "" {
			for _, path := range []string{filepath.Join(filepath.Dir(run.Recipe.Path), written), filepath.Clean(written)} {
				if strings.Contains(path, separator) && filepath.Ext(path) != "" {
					text = strings.ReplaceAll(text, path, filepath.Base(path))
				}
			}
		}
	}
	return withoutFolders(text)
}
