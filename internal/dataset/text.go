package dataset

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// Limits on a table, far above real use.
const (
	maxBytes     = 4 << 30 // after decompression
	maxLineBytes = 1 << 20
	maxRows      = 50_000_000
)

// readText returns a file as UTF-8 with \n line ends, whatever its compression,
// encoding and line ends were.
func readText(source io.Reader) ([]byte, error) {
	buffered := bufio.NewReader(source)
	source = buffered
	if magic, _ := buffered.Peek(2); string(magic) == "\x1f\x8b" {
		var err error
		if source, err = gzip.NewReader(buffered); err != nil {
			return nil, err
		}
	}
	var buffer bytes.Buffer
	if _, err := io.Copy(&limitedText{buffer: &buffer}, source); err != nil {
		return nil, err
	}
	text := buffer.Bytes()
	if decoder := encodingOf(text); decoder != nil {
		var err error
		if text, err = decoder.NewDecoder().Bytes(text); err != nil {
			return nil, err
		}
	}
	text = bytes.TrimRight(bytes.TrimLeft(text, "\ufeff"), "\x1a\x00")
	if bytes.IndexByte(text, 0) >= 0 {
		return nil, errors.New("this is not a text table: save it as CSV")
	}
	if bytes.IndexByte(text, '\r') >= 0 {
		for _, end := range []string{"\r\r\n", "\r\n", "\r"} {
			text = bytes.ReplaceAll(text, []byte(end), []byte("\n"))
		}
	}
	return text, nil
}

// limitedText fails as soon as a limit is passed, so that an endless or
// explosive input is refused quickly.
type limitedText struct {
	buffer *bytes.Buffer
	line   int // bytes since the last line end
}

func (l *limitedText) Write(data []byte) (int, error) {
	for piece := range slices.Chunk(data, 1<<15) {
		if end := max(bytes.LastIndexByte(piece, '\n'), bytes.LastIndexByte(piece, '\r')); end >= 0 {
			l.line = len(piece) - end
		} else if l.line += len(piece); l.line > maxLineBytes {
			return 0, errors.New("a line is longer than the limit of 1 MiB: this is not a text table")
		}
	}
	if l.buffer.Len()+len(data) > maxBytes {
		return 0, errors.New("the table is larger than the limit of 4 GiB")
	}
	return l.buffer.Write(data)
}

// encodingOf returns nil for UTF-8. Digits and delimiters are the same in every
// Windows code page, so a wrong guess among those can only garble a name.
func encodingOf(text []byte) encoding.Encoding {
	var zeros [2]int
	head := text[:min(len(text), 256)]
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case bytes.HasPrefix(text, []byte("\xff\xfe")) || zeros[1] > len(head)/4 && zeros[0] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case bytes.HasPrefix(text, []byte("\xfe\xff")) || zeros[0] > len(head)/4 && zeros[1] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case !utf8.Valid(text):
		return charmap.Windows1252
	}
	return nil
}
