package main

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/pflag"
	"gopkg.in/yaml.v3"

	"fluxtrace/internal/formats"
	"fluxtrace/stages"
)

// loadFlags are the settings of the load stage, as the flags of init and inspect.
type loadFlags struct {
	settings                          stages.Load
	selected                          []string
	biasRange, frequencyRange, pixels string
}

func addLoadFlags(flags *pflag.FlagSet) *loadFlags {
	f := &loadFlags{}
	s := &f.settings
	flags.StringVar(&s.Signal, "signal", "", "the signal's `name` in the file, where it holds several maps")
	flags.StringVar(&s.Bias, "bias", "", "the bias' `name` in the file")
	flags.StringVar(&s.Frequency, "frequency", "", "the probe frequency's `name` in the file")
	flags.StringVar(&s.BiasUnit, "bias-unit", "", "the `unit` that the biases are in")
	flags.StringVar(&s.FrequencyUnit, "frequency-unit", "", "the `unit` that the frequencies are in, from Hz to THz")
	flags.StringVar((*string)(&s.BiasFile), "bias-file", "", "another `file`, which holds the biases")
	flags.StringVar((*string)(&s.FrequencyFile), "frequency-file", "", "another `file`, which holds the frequencies")
	flags.StringVar(&f.biasRange, "bias-range", "", "the biases, where the file has none (`first,last`)")
	flags.StringVar(&f.frequencyRange, "frequency-range", "", "the frequencies, in GHz or with a unit (`first,last`)")
	flags.StringVar(&s.FrequencyOffset, "frequency-offset", "", "a `frequency` to add, such as 5.1GHz, or its name in the file")
	flags.StringVar(&s.Part, "part", "", "the `part` of a complex signal: complex, magnitude, phase, real, imag or deviation")
	flags.StringVar(&s.Rows, "rows", "", "the signal's first `axis`, where its shape does not tell: bias or frequency")
	flags.StringArrayVar(&f.selected, "select", nil,
		"the value to keep of a further axis or column (`name=value`); may be repeated")
	flags.IntVar(&s.RunID, "run", 0, "the run's `ID` in a QCoDeS database")
	flags.StringVar(&f.pixels, "pixels", "", "the part of a picture that is the map (`left,top,right,bottom`)")
	flags.StringVar(&s.Sheet, "sheet", "", "the `name` of a workbook's sheet")
	flags.BoolVar(&s.KeepFill, "keep-fill", false, "take long stretches of one value as measured")
	return f
}

// request vets the flags as the load stage vets its settings.
func (f *loadFlags) request() (formats.Request, error) {
	s := f.settings
	s.Select = map[string]string{}
	for _, choice := range f.selected {
		name, value, ok := strings.Cut(choice, "=")
		if !ok {
			return formats.Request{}, fmt.Errorf("--select takes name=value, not %q", choice)
		}
		s.Select[name] = value
	}
	if err := errors.Join(
		parseListFlag("--bias-range", "first,last", f.biasRange, &s.BiasRange),
		parseListFlag("--frequency-range", "first,last", f.frequencyRange, &s.FrequencyRange),
		parseListFlag("--pixels", "left,top,right,bottom", f.pixels, &s.Pixels),
	); err != nil {
		return formats.Request{}, err
	}
	request, err := stages.LoadRequest(s)
	return request, inFlagWords(err)
}

// parseListFlag reads "1,2", "1:2" or "[1, 2]" into an array, as a recipe's list is read.
func parseListFlag[List any](flag, form, text string, into **List) error {
	if text == "" {
		return nil
	}
	list := "[" + strings.NewReplacer(":", ", ", ",", ", ").Replace(strings.Trim(text, "[] ")) + "]"
	if strings.Count(list, ",") != strings.Count(form, ",") || yaml.Unmarshal([]byte(list), into) != nil {
		return fmt.Errorf("%s takes %s, not %q", flag, form, text)
	}
	return nil
}

// loadForRecipe reads the map in one file as a new recipe should, and returns the path by which that recipe finds
// the file. The paths in the map's Reading are the recipe's too. What the user can mend with a flag is a usage error.
func loadForRecipe(ctx context.Context, file string, request formats.Request, output *recipeOutput) (*formats.Loaded, string, error) {
	request.Propose = true
	loaded, err := loadFirstMap(ctx, file, request)
	if choice, ok := errors.AsType[*formats.ChoiceError](err); ok {
		return nil, "", usageError(inFlagWords(fmt.Errorf("%s: %s; add one of these:%s", file, choice.Reason, choiceFlags(choice.Choices))))
	}
	_, wrongSetting := errors.AsType[*formats.SettingError](err)
	if _, noOffset := errors.AsType[*formats.OffsetError](err); wrongSetting || noOffset {
		return nil, "", usageError(inFlagWords(err))
	}
	if err != nil {
		return nil, "", inFlagWords(err)
	}
	dropOwnNames(ctx, file, request, loaded)
	for i, d := range loaded.Doubts {
		loaded.Doubts[i].Text = asFlags(d.Text)
	}
	for _, path := range []*string{&file, &loaded.Reading.BiasFile, &loaded.Reading.FrequencyFile} {
		if !utf8.ValidString(*path) {
			return nil, "", usageError(errors.New("a recipe cannot hold this file's name, which is not UTF-8 text: rename the file"))
		}
		if *path == "" {
			continue
		}
		if *path, err = output.pathTo(*path); err != nil {
			return nil, "", err
		}
	}
	return loaded, file, nil
}

// dropOwnNames leaves the arrays unnamed where they are the fields of one record array and are found unaided. Qibocal
// names that array after its qubit, so the recipe then serves a batch of other qubits' files too.
func dropOwnNames(ctx context.Context, file string, request formats.Request, loaded *formats.Loaded) {
	named := request.Signal+request.Bias+request.Frequency != ""
	if named || !strings.HasPrefix(loaded.Format, "NumPy") || !strings.Contains(loaded.Reading.Signal, "/") {
		return
	}
	unnamed := loaded.Reading
	unnamed.Signal, unnamed.Bias, unnamed.Frequency = "", "", ""
	again, err := formats.Load(ctx, file, unnamed)
	if err == nil && len(again.Doubts) == 0 && slices.Equal(again.Reading.Settings(), loaded.Reading.Settings()) {
		loaded.Reading = unnamed
	}
}

// settingInMessage finds a setting of the load stage, perhaps with a value, as messages quote it.
var settingInMessage = regexp.MustCompile("`((?:bias|frequency)(?:_[a-z]+)?|signal|part|rows|run|pixels|sheet|keep_fill)(?:: ([^`]*))?`")

var selectInMessage = regexp.MustCompile("`select: {([^`]*?): ([^`]*)}`")

// asFlags rewords a message about the load stage for the command line.
func asFlags(message string) string {
	message = selectInMessage.ReplaceAllStringFunc(message, func(quoted string) string {
		return "--select " + shellWord(selectInMessage.ReplaceAllString(quoted, "$1=$2"))
	})
	return settingInMessage.ReplaceAllStringFunc(message, func(quoted string) string {
		parts := settingInMessage.FindStringSubmatch(quoted)
		flag := "--" + strings.ReplaceAll(parts[1], "_", "-")
		if parts[2] == "" {
			return flag
		}
		return flag + " " + shellWord(parts[2])
	})
}

func inFlagWords(err error) error {
	if err == nil || asFlags(err.Error()) == err.Error() {
		return err
	}
	return errors.New(asFlags(err.Error()))
}
