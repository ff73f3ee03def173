package tasks

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
	"unsafe"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"
	"golang.org/x/sys/cpu"
)

// WireVersion changes whenever messages, or the results of tasks, do.
const WireVersion = 11

// A message is "TG", the protocol version, the type, a CRC-32 of all that
// follows it, the length of the head, the head in MessagePack, and a raw payload.
const (
	prefixBytes = 12
	// MaxHeadBytes bounds the MessagePack part of a message.
	MaxHeadBytes = 16 << 20
	maxElements  = 2 << 20
	maxDepth     = 12
)

// Message is a pointer to one of this package's message types.
type Message interface{ messageType() byte }

func (*Directive) messageType() byte    { return 1 }
func (*Report) messageType() byte       { return 2 }
func (*Segment) messageType() byte      { return 3 }
func (*Ack) messageType() byte          { return 4 }
func (*ChunkRequest) messageType() byte { return 5 }
func (*Chunk) messageType() byte        { return 6 }
func (*WorkerStatus) messageType() byte { return 7 }
func (*JobStatus) messageType() byte    { return 8 }
func (*problemHead) messageType() byte  { return 9 }

// Encode appends a message to dst. Its payload is the raw bytes, and then the
// values as little-endian float64.
func Encode(dst []byte, head Message, raw []byte, values ...[]float64) []byte {
	start := len(dst)
	buffer := bytes.NewBuffer(append(dst, 'T', 'G', WireVersion, head.messageType(), 0, 0, 0, 0, 0, 0, 0, 0))
	encoder := msgpack.GetEncoder()
	defer msgpack.PutEncoder(encoder)
	encoder.Reset(buffer)
	encoder.UseArrayEncodedStructs(true)
	encoder.UseCompactInts(true)
	if err := encoder.Encode(head); err != nil {
		panic(err) // the message types are plain data, and a buffer takes any write
	}
	dst = buffer.Bytes()
	binary.LittleEndian.PutUint32(dst[start+8:], uint32(len(dst)-start-prefixBytes))
	dst = append(dst, raw...)
	count := 0
	for _, vector := range values {
		count += len(vector)
	}
	dst = slices.Grow(dst, 8*count)
	for _, vector := range values {
		dst = append(dst, bytesOf(vector)...)
		toLittleEndian(dst[len(dst)-8*len(vector):])
	}
	binary.LittleEndian.PutUint32(dst[start+4:], crc32.ChecksumIEEE(dst[start+8:]))
	return dst
}

// Decode fills in the head and returns the payload, a part of data. It checks
// the version, type, checksum and every declared length before it allocates.
func Decode(data []byte, head Message) (payload []byte, err error) {
	switch {
	case len(data) < prefixBytes || data[0] != 'T' || data[1] != 'G':
		return nil, errors.New("not a tilegp message")
	case data[2] != WireVersion:
		return nil, fmt.Errorf("the peer speaks protocol %d and this process %d: run one release everywhere", data[2], WireVersion)
	case data[3] != head.messageType():
		return nil, fmt.Errorf("message of type %d where %d belongs", data[3], head.messageType())
	case binary.LittleEndian.Uint32(data[4:]) != crc32.ChecksumIEEE(data[8:]):
		return nil, errors.New("checksum mismatch")
	}
	size, body := binary.LittleEndian.Uint32(data[8:]), data[prefixBytes:]
	if size > MaxHeadBytes || int(size) > len(body) {
		return nil, fmt.Errorf("message declares a head of %d bytes", size)
	}
	decoder := msgpack.GetDecoder()
	defer msgpack.PutDecoder(decoder)
	check := lengthCheck{decoder: decoder, reader: bytes.NewReader(body[:size])}
	decoder.Reset(check.reader)
	if err := check.value(0); err != nil {
		return nil, fmt.Errorf("malformed message: %w", err)
	}
	check.reader.Reset(body[:size])
	decoder.Reset(check.reader)
	if err := decoder.Decode(head); err != nil {
		return nil, fmt.Errorf("malformed message: %w", err)
	}
	return body[size:], nil
}

// lengthCheck walks MessagePack without allocating. The decoder itself sizes a
// slice by its declared length, so five bytes could otherwise ask for gigabytes.
type lengthCheck struct {
	decoder  *msgpack.Decoder
	reader   *bytes.Reader
	elements int
}

func (c *lengthCheck) value(depth int) error {
	code, err := c.decoder.PeekCode()
	if err != nil {
		return err
	}
	var length int
	switch {
	case msgpcode.IsFixedArray(code) || code == msgpcode.Array16 || code == msgpcode.Array32:
		length, err = c.decoder.DecodeArrayLen()
	case msgpcode.IsFixedMap(code) || code == msgpcode.Map16 || code == msgpcode.Map32:
		length, err = c.decoder.DecodeMapLen()
		length *= 2
	case msgpcode.IsString(code):
		return c.skipString()
	case msgpcode.IsBin(code) || msgpcode.IsExt(code):
		return errors.New("binary and extension values are not used")
	default:
		return c.decoder.Skip()
	}
	c.elements += length
	if err == nil && (length > c.reader.Len() || c.elements > maxElements || depth > maxDepth) {
		err = errors.New("a collection exceeds the limits")
	}
	for ; err == nil && length > 0; length-- {
		err = c.value(depth + 1)
	}
	return err
}

func (c *lengthCheck) skipString() error {
	length, err := c.decoder.DecodeBytesLen()
	if err == nil && length > c.reader.Len() {
		return errors.New("a string exceeds the message")
	}
	if err == nil {
		_, err = c.reader.Seek(int64(length), io.SeekCurrent)
	}
	return err
}

// DecodeValues fills dst from the first 8·len(dst) bytes of a payload.
func DecodeValues(dst []float64, payload []byte) {
	copy(bytesOf(dst), payload[:8*len(dst)])
	toLittleEndian(bytesOf(dst))
}

func bytesOf(values []float64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), 8*len(values))
}

// toLittleEndian converts values from the machine's byte order, or back.
func toLittleEndian(data []byte) {
	for ; cpu.IsBigEndian && len(data) > 0; data = data[8:] {
		slices.Reverse(data[:8])
	}
}
