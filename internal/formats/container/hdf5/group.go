package hdf5

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
)

const maxPath = 4096

// An Object is a group, a dataset or a named datatype.
type Object struct {
	Path    string   // without a leading slash; the root's is empty
	Aliases []string // the paths of further links to it
	Address uint64   // what a reference to it holds
	Dataset *Dataset // nil for a group, and where there is a Problem
	Problem error

	file   *File
	header header
}

type link struct {
	name    string
	address uint64
	target  string // of a soft link
	problem error
}

// Objects lists each object once, parents first and then by name. The root comes first. Damage to a group is an
// error, since it would hide arrays, while a dataset that cannot be read only has a Problem.
func (f *File) Objects(ctx context.Context) ([]*Object, error) {
	objects := []*Object{{Address: f.root, file: f}}
	byAddress, byPath := map[uint64]*Object{f.root: objects[0]}, map[string]*Object{}
	var soft []link
	for i := 0; i < len(objects); i++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		object := objects[i]
		links, err := object.read()
		if err != nil {
			return nil, fmt.Errorf("at %q: %w", "/"+object.Path, err)
		}
		for _, l := range links {
			name := strings.TrimPrefix(object.Path+"/"+l.name, "/")
			switch known := byAddress[l.address]; {
			case len(name) > maxPath || len(byPath)+len(soft) >= array.MaxArrays:
				return nil, fmt.Errorf("the file is past the limits of %d objects and %d characters in a path",
					array.MaxArrays, maxPath)
			case l.target != "" && path.IsAbs(l.target):
				soft = append(soft, link{name: name, target: path.Clean(l.target)[1:]})
			case l.target != "":
				soft = append(soft, link{name: name, target: path.Join(object.Path, l.target)})
			case known != nil && l.problem == nil:
				known.Aliases, byPath[name] = append(known.Aliases, name), known
			default:
				child := &Object{Path: name, Address: l.address, Problem: l.problem, file: f}
				objects, byPath[name], byAddress[l.address] = append(objects, child), child, child
			}
		}
	}
	// Each round follows one more link of a chain. What dangles or loops leads nowhere, and is left out.
	const longestChain = 16
	for range longestChain {
		for _, l := range soft {
			if known := byPath[l.target]; known != nil && byPath[l.name] == nil {
				known.Aliases, byPath[l.name] = append(known.Aliases, l.name), known
			}
		}
	}
	return objects, nil
}

// read fills in the object from its header, and returns a group's links in order.
func (o *Object) read() (links []link, err error) {
	if o.Problem != nil {
		return nil, nil
	}
	if o.header, err = o.file.readHeader(o.Address); err != nil {
		return nil, err
	}
	if _, ok := o.header.find(msgLayout); ok {
		o.Dataset, o.Problem = o.file.readDataset(o.header)
		return nil, nil
	}
	if table, ok := o.header.find(msgSymbolTable); ok {
		links, err = o.file.readSymbolTable(table)
	} else {
		links, err = o.readLinks()
	}
	slices.SortStableFunc(links, func(a, b link) int { return strings.Compare(a.name, b.name) })
	return links, err
}

// messages returns the object's messages of a kind, whether they are in its header or in dense storage.
func (o *Object) messages(kind, infoKind int) ([]message, error) {
	found := slices.DeleteFunc(slices.Clone(o.header), func(m message) bool { return m.kind != kind })
	info, ok := o.header.find(infoKind)
	if !ok {
		return found, nil
	}
	dense, err := o.file.denseMessages(info)
	return append(found, dense...), err
}

func (o *Object) readLinks() ([]link, error) {
	messages, err := o.messages(msgLink, msgLinkInfo)
	if err != nil {
		return nil, err
	}
	links := make([]link, len(messages))
	for i, m := range messages {
		const hard, soft, external = 0, 1, 64
		c := o.file.cursor("a link", m.data)
		c.version(1, 1)
		flags := c.int(1)
		kind := c.int(flags >> 3 & 1)
		c.skip(8*(flags>>2&1) + flags>>4&1) // creation order and character set
		l := link{name: string(c.bytes(int(c.uint(1 << (flags & 3))))), address: undefined}
		switch kind {
		case hard:
			l.address = c.address()
		case soft:
			l.target = string(c.bytes(c.int(2)))
		case external:
			l.problem = errors.New("it is an external link to another file, which is refused; load that file itself")
		default:
			l.problem = unsupported("a user-defined link")
		}
		if links[i] = l; c.err != nil {
			return nil, c.err
		}
	}
	return links, nil
}

// readSymbolTable reads an old-style group: a B-tree of nodes of entries, with their names in a local heap.
func (f *File) readSymbolTable(table message) ([]link, error) {
	const what, cachesSoftLink = "a symbol table", 2
	c := f.cursor(what, table.data)
	tree, heap := c.address(), c.address()
	if c.err != nil {
		return nil, c.err
	}
	names, err := f.readLocalHeap(heap)
	if err != nil {
		return nil, err
	}
	var links []link
	seen := visited{}
	err = f.walkTree1(tree, f.lengthSize, func(_ *cursor, node uint64) error {
		c := f.read(what, node, 8)
		c.fail(seen.enter(what, node))
		c.expect("SNOD")
		c.skip(2)
		count := c.int(2)
		if c.err == nil {
			c = f.read(what, node+8, uint64(count*(f.lengthSize+f.addressSize+24)))
		}
		name := func(offset uint64) string {
			if offset >= uint64(len(names)) || names[offset] == 0 {
				c.fail(damaged("a name is not in its heap"))
				return ""
			}
			return untilZero(names[offset:min(offset+maxPath+1, uint64(len(names)))])
		}
		for i := 0; i < count && c.err == nil; i++ {
			l := link{name: name(c.length()), address: c.address()}
			if cached, _, scratch := c.int(4), c.int(4), c.uint(4); cached == cachesSoftLink {
				l.target = name(scratch)
			}
			c.skip(12)
			links = append(links, l)
		}
		return c.err
	})
	return links, err
}
