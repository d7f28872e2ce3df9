package array

import "io"

// FieldReader passes on the bytes [from, to) of each record of a size.
func FieldReader(r io.Reader, size, from, to int) io.Reader {
	return &fieldReader{r: r, record: make([]byte, size), from: from, to: to}
}

type fieldReader struct {
	r        io.Reader
	record   []byte
	left     []byte
	from, to int
}

func (f *fieldReader) Read(into []byte) (int, error) {
	if len(f.left) == 0 {
		if _, err := io.ReadFull(f.r, f.record); err != nil {
			return 0, err
		}
		f.left = f.record[f.from:f.to]
	}
	n := copy(into, f.left)
	f.left = f.left[n:]
	return n, nil
}
