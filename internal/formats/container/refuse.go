package container

import (
	"bytes"
	"errors"

	"fluxtrace/internal/formats/container/matlab"
	"fluxtrace/internal/formats/container/npy"
	"fluxtrace/internal/formats/container/qcodes"
)

// refuseKnown names what people hand over by mistake.
func refuseKnown(head []byte) error {
	if len(head) == 0 {
		return errors.New("the file is empty")
	}
	if matlab.IsLevel4(head) {
		return errors.New("this is a MATLAB 4 file, which is not supported; save it again with -v7")
	}
	for _, known := range []struct{ magic, reason string }{
		{"version https://git-lfs", "this is a Git LFS pointer, not the data; fetch the file with `git lfs pull`"},
		{"/annex/objects/", "this is a git-annex pointer, not the data; fetch the file with `git annex get`"},
		{"\x80\x02", pickled}, {"\x80\x03", pickled}, {"\x80\x04", pickled}, {"\x80\x05", pickled},
		{qcodes.Magic, "this is an SQLite database, from which only `load` reads a run"},
		{"\xd0\xcf\x11\xe0", npy.ErrOfficeDocument.Error()},
		{"GIF8", otherPicture}, {"II*\x00", otherPicture}, {"MM\x00*", otherPicture}, {"%PDF-", otherPicture},
		{"\x0e\x03\x13\x01", "this is HDF4, which is not supported; convert it with h4toh5"},
		{"\x89HDF", "the HDF5 file is damaged at its very start, as by a copy in text mode"},
		{"# Created by Octave", "this is Octave's text format; save the file with `save -v7`"},
		{"\x1f\x8b", packed}, {"BZh9", packed}, {"\xfd7zXZ", packed}, {"\x28\xb5\x2f\xfd", packed},
		{"7z\xbc\xaf", packed},
		{"<!DOCTYPE html", webPage}, {"<!doctype html", webPage}, {"<html", webPage},
	} {
		if bytes.HasPrefix(bytes.TrimLeft(head, "\r\n"), []byte(known.magic)) {
			return errors.New(known.reason)
		}
	}
	return nil
}

const (
	pickled      = "this is a Python pickle, which only running code can read; save the arrays with numpy.savez"
	otherPicture = "this is a picture or a document of a kind that cannot be read; save the map as PNG"
	packed       = "this file is compressed as a whole; unpack it and load the data file inside"
	webPage      = "this is a web page, not the data; download the raw file"
)
