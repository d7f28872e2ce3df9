package main

import (
	"cmp"
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"unicode"
)

// comments reads the comments on types and fields from the source, a package at a time.
type comments struct {
	root      string
	byPackage map[string]map[string]string // then by "Type" or "Type.Field"
}

// of returns the comment on a type, or on one of its fields.
func (c *comments) of(t reflect.Type, field string) (string, error) {
	folder, ours := strings.CutPrefix(t.PkgPath(), "fluxtrace/")
	if t.PkgPath() == "main" {
		folder, ours = "schemas/generate", true
	}
	if !ours {
		return "", nil
	}
	if c.byPackage[folder] == nil {
		found, err := readComments(filepath.Join(c.root, folder))
		if err != nil {
			return "", err
		}
		c.byPackage[folder] = found
	}
	return c.byPackage[folder][strings.TrimSuffix(bareName(t)+"."+field, ".")], nil
}

// bareName leaves out a generic type's arguments.
func bareName(t reflect.Type) string {
	name, _, _ := strings.Cut(t.Name(), "[")
	return name
}

func readComments(folder string) (map[string]string, error) {
	paths, _ := filepath.Glob(filepath.Join(folder, "*.go"))
	found := map[string]string{}
	for _, path := range paths {
		if strings.HasSuffix(path, "_test.go") {
			continue
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ParseComments|parser.SkipObjectResolution)
		if err != nil {
			return nil, err
		}
		for _, declaration := range file.Decls {
			if group, ok := declaration.(*ast.GenDecl); ok && group.Tok == token.TYPE {
				for _, spec := range group.Specs {
					addComments(found, spec.(*ast.TypeSpec), group.Doc)
				}
			}
		}
	}
	return found, nil
}

func addComments(found map[string]string, spec *ast.TypeSpec, groupDoc *ast.CommentGroup) {
	found[spec.Name.Name] = sentence(cmp.Or(spec.Doc, groupDoc).Text(), spec.Name.Name)
	if structure, ok := spec.Type.(*ast.StructType); ok {
		for _, field := range structure.Fields.List {
			for _, name := range field.Names {
				found[spec.Name.Name+"."+name.Name] = sentence(field.Doc.Text()+field.Comment.Text(), name.Name)
			}
		}
	}
}

// sentence turns a Go comment into text for users, who never see the Go name that it may start with.
func sentence(comment, name string) string {
	subject := regexp.MustCompile(`^(An? )?` + name + " (is |are )?([a-z`])")
	text := subject.ReplaceAllString(strings.Join(strings.Fields(comment), " "), "$3")
	if text == "" {
		return ""
	}
	// A name from a recipe, such as soft_l1, keeps its letter case.
	if first, _, _ := strings.Cut(text, " "); !strings.Contains(first, "_") && text[0] <= unicode.MaxASCII {
		text = strings.ToUpper(text[:1]) + text[1:]
	}
	return strings.TrimSuffix(text, ".") + "."
}
