// Package fileformat checks the kind and the version of the files that users keep.
package fileformat

import (
	"encoding/json"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/tilegp/tilegp/internal/fault"
)

// Format is a kind of file, and the latest version of it that this release reads.
type Format struct {
	Name    string
	Version int
}

// CheckVersion refuses a file that a later release wrote.
func (f Format) CheckVersion(path string, version int) error {
	if version > f.Version {
		return fault.Input("%s has format version %d, and this release reads up to %d: upgrade tilegp", path, version, f.Version)
	}
	return nil
}

// Text returns a file's content as UTF-8: a shell or an editor may have saved it
// with a byte-order mark, or as UTF-16. What cannot be decoded is left to the parser.
func Text(data []byte) []byte {
	text, _, _ := transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	return text
}

// DecodeJSON checks the keys "format" and "version" before it reads the rest.
func DecodeJSON[T any](f Format, path string, data []byte) (*T, error) {
	var head struct {
		Format  string `json:"format"`
		Version int    `json:"version"`
	}
	data = Text(data)
	if err := json.Unmarshal(data, &head); err != nil {
		return nil, fault.Input("%s is not a %s file, or is damaged: %w", path, f.Name, err)
	}
	if head.Format != f.Name || head.Version < 1 {
		return nil, fault.Input("%s is not a %s file", path, f.Name)
	}
	if err := f.CheckVersion(path, head.Version); err != nil {
		return nil, err
	}
	content := new(T)
	if err := json.Unmarshal(data, content); err != nil {
		return nil, fault.Input("%s is damaged: %w", path, err)
	}
	return content, nil
}
