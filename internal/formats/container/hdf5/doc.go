// Package hdf5 reads HDF5 files, following The HDF Group's "HDF5 File Format Specification Version 3.0".
//
// It trusts nothing in a file. Every read is checked against the file's size before memory is set aside for it,
// every tree is walked with a record of the nodes seen, and checksums are verified wherever the format has them.
// It never opens another file, so external links, external storage and virtual datasets are refused.
//
// A File and its objects serve one goroutine at a time.
package hdf5
