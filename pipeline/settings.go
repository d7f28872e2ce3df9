package pipeline

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"
)

// settings are a step's settings after defaults and vars, as JSON with sorted keys.
type settings struct {
	shown json.RawMessage // with files as the recipe wrote them
	keyed json.RawMessage // without the files' names
	files []dataFile
}

// A dataFile is a File setting.
type dataFile struct {
	setting string // as in SettingError
	written string
	path    string
}

// locateFiles makes each File setting a path from the working directory.
func (s *step) locateFiles(src *source) {
	replaceFiles(reflect.ValueOf(s.stage), "", func(setting, written string) string {
		file := dataFile{setting, written, src.locate(nearest(s.node, setting), written)}
		s.files = append(s.files, file)
		return file.path
	})
	slices.SortFunc(s.files, func(a, b dataFile) int { return strings.Compare(a.setting, b.setting) })
}

func (s *step) canonicalize() (err error) {
	encode := func(name func(dataFile) string) (json.RawMessage, error) {
		s.nameFiles(name)
		defer s.nameFiles(func(file dataFile) string { return file.path })
		var node yaml.Node
		if err := node.Encode(s.stage); err != nil {
			return nil, err
		}
		if err := s.addSection(&node); err != nil {
			return nil, err
		}
		return compactJSON(plainValue(&node)), nil
	}
	if s.shown, err = encode(func(file dataFile) string { return file.written }); err != nil || s.files == nil {
		s.keyed = s.shown
		return err
	}
	s.keyed, err = encode(func(dataFile) string { return "file" })
	return err
}

func (s *step) nameFiles(name func(dataFile) string) {
	for _, file := range s.files {
		replaceFiles(reflect.ValueOf(s.stage), "", func(setting, present string) string {
			if setting == file.setting {
				return name(file)
			}
			return present
		})
	}
}

// replaceFiles sets each File under v that is not empty.
func replaceFiles(v reflect.Value, setting string, replace func(setting, present string) string) {
	switch v.Kind() {
	case reflect.String:
		if v.Type() == reflect.TypeFor[File]() && v.String() != "" {
			v.SetString(replace(setting, v.String()))
		}
	case reflect.Pointer:
		replaceFiles(v.Elem(), setting, replace)
	case reflect.Struct:
		fields, _ := fieldsOf(v)
		for _, f := range fields {
			replaceFiles(f.value, joinPath(setting, f.key), replace)
		}
	case reflect.Slice, reflect.Array:
		for i := range v.Len() {
			replaceFiles(v.Index(i), joinPath(setting, strconv.Itoa(i)), replace)
		}
	case reflect.Map:
		for _, key := range v.MapKeys() {
			element := reflect.New(v.Type().Elem()).Elem()
			element.Set(v.MapIndex(key))
			replaceFiles(element, joinPath(setting, fmt.Sprint(key)), replace)
			v.SetMapIndex(key, element)
		}
	}
}
