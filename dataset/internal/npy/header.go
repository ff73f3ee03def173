// Package npy reads and writes the headers and items of NumPy's .npy files, as
// numpy.lib.format specifies them.
package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/charmap"
)

// Magic starts every file.
const Magic = "\x93NUMPY"

// maxBytes limits a header, and a record.
const maxBytes = 1 << 20

// Header describes the array that follows it.
type Header struct {
	// Fields are those of a record. A plain array has one, without a name.
	Fields []Field
	Shape  []int
	// Fortran says that the first index varies fastest.
	Fortran bool
}

// RecordSize returns the bytes of one element of the array.
func (h Header) RecordSize() (size int) {
	for _, field := range h.Fields {
		size += field.Size
	}
	return size
}

// Encode returns a header of records, padded so that they are aligned. It is of
// version 2, or of 3 if a name needs UTF-8.
func (h Header) Encode() []byte {
	var fields, shape string
	for _, field := range h.Fields {
		fields += fmt.Sprintf("(%s, '%s'), ", strconv.Quote(field.Name), field.Type)
	}
	for _, length := range h.Shape {
		shape += fmt.Sprintf("%d,", length)
	}
	text := fmt.Sprintf("{'descr': [%s], 'fortran_order': False, 'shape': (%s), }", fields, shape)
	const preamble, alignment = len(Magic) + 2 + 4, 64
	text += strings.Repeat(" ", alignment-1-(preamble+len(text))%alignment) + "\n"
	version := byte(2)
	if strings.ContainsFunc(text, func(r rune) bool { return r > '~' }) {
		version = 3
	}
	return append(binary.LittleEndian.AppendUint32(append([]byte(Magic), version, 0), uint32(len(text))), text...)
}

var errHeader = errors.New("the NumPy file's header is damaged")

// ReadHeader leaves the reader at the first element.
func ReadHeader(from io.Reader) (Header, error) {
	start, length := make([]byte, len(Magic)+2), make([]byte, 4)
	if _, err := io.ReadFull(from, start); err != nil || !strings.HasPrefix(string(start), Magic) {
		return Header{}, errHeader
	}
	version := start[len(Magic)]
	if version < 1 || version > 3 {
		return Header{}, fmt.Errorf("the NumPy file has format version %d, and only 1 to 3 are read", version)
	}
	if _, err := io.ReadFull(from, length[:min(4, 2*version)]); err != nil || binary.LittleEndian.Uint32(length) > maxBytes {
		return Header{}, errHeader
	}
	text := make([]byte, binary.LittleEndian.Uint32(length))
	_, err := io.ReadFull(from, text)
	if err == nil && version < 3 {
		text, err = charmap.ISO8859_1.NewDecoder().Bytes(text)
	}
	if err != nil {
		return Header{}, errHeader
	}
	return parseHeader(string(text))
}

func parseHeader(text string) (h Header, err error) {
	dictionary, _, ok := parseLiteral(text, 0)
	if !ok || len(dictionary.items) != 6 {
		return h, errHeader
	}
	for i := 0; i < len(dictionary.items) && err == nil; i += 2 {
		switch value := dictionary.items[i+1]; dictionary.items[i].text {
		case "descr":
			h.Fields, err = parseFields(value)
		case "fortran_order":
			h.Fortran = value.text == "True"
		case "shape":
			h.Shape, err = parseShape(value)
		default:
			err = errHeader
		}
	}
	if size := h.RecordSize(); err == nil && (size == 0 || size > maxBytes) {
		err = errors.New("a record of the NumPy array is empty or over the limit of 1 MiB")
	}
	return h, err
}

func parseFields(description literal) (fields []Field, err error) {
	if description.items == nil {
		t, err := parseType(description.text)
		return []Field{{Type: t}}, err
	}
	for _, field := range description.items {
		if len(field.items) != 2 || field.items[0].items != nil || field.items[1].items != nil {
			return nil, errors.New("the NumPy array has a field that is nested, has a title or is itself an array: give each column a plain field")
		}
		t, err := parseType(field.items[1].text)
		if err != nil {
			return nil, fmt.Errorf("field %s: %w", field.items[0].text, err)
		}
		fields = append(fields, Field{field.items[0].text, t})
	}
	return fields, nil
}

func parseShape(tuple literal) (shape []int, err error) {
	for _, item := range tuple.items {
		length, err := strconv.Atoi(item.text)
		if err != nil || length < 0 {
			return nil, errHeader
		}
		shape = append(shape, length)
	}
	return shape, nil
}

// literal is a string or a word of Python, or the items between brackets. Those of
// a dictionary are its keys and values in turn.
type literal struct {
	text  string
	items []literal
}

func parseLiteral(text string, depth int) (l literal, rest string, ok bool) {
	const separators, closers, deepest = " \n,:", "}])", 8
	text = strings.TrimLeft(text, separators)
	if text == "" || depth > deepest {
		return l, "", false
	}
	if text[0] == '\'' || text[0] == '"' {
		return parseString(text)
	}
	bracket := strings.IndexByte("{[(", text[0])
	if bracket < 0 {
		end := max(0, strings.IndexAny(text, separators+closers))
		return literal{text: text[:end]}, text[end:], end > 0
	}
	for rest = text[1:]; ; {
		if after, closed := strings.CutPrefix(strings.TrimLeft(rest, separators), closers[bracket:][:1]); closed {
			return l, after, true
		}
		var item literal
		if item, rest, ok = parseLiteral(rest, depth+1); !ok {
			return l, "", false
		}
		l.items = append(l.items, item)
	}
}

func parseString(text string) (l literal, rest string, ok bool) {
	var runes []rune
	for rest = text[1:]; !strings.HasPrefix(rest, text[:1]); {
		r, _, tail, err := strconv.UnquoteChar(rest, text[0])
		if err != nil {
			return l, "", false
		}
		runes, rest = append(runes, r), tail
	}
	return literal{text: string(runes)}, rest[1:], true
}
