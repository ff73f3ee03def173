package worker

import (
	"errors"
	"fmt"
	"math/bits"
	"os"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/tilegp/tilegp/internal/disk"
	"github.com/tilegp/tilegp/tlr"
)

// spill keeps tiles in a file, mapped so that they are read like any other. The
// file has no name, so it vanishes however the process ends.
type spill struct {
	folder string
	// allowance is how many bytes may be read before their memory is given back.
	allowance int
	watchdog
	opening sync.Mutex // held in place of mutex while the file is made, as the disk may hang

	mutex            sync.Mutex
	file             *os.File // while it holds any tile
	mappings         [][]byte
	unused           extent // the rest of the last mapping
	free             map[int][]extent
	tiles            map[*tlr.Tile]extent
	touched, writing int
	bytes            atomic.Int64
}

// extent is a part of the file.
type extent struct {
	offset int64
	data   []byte
}

// mappingBytes is the least that the file is mapped in. Only what is written takes room.
const mappingBytes = 256 << 20

// smallestSpill is the size below which a tile is not worth a page of the file.
const smallestSpill = 16 << 10

// pieceBytes is the most that one call to the disk moves.
const pieceBytes = 4 << 20

// evict moves a tile's data to the file, and its buffer back to the pool. If that
// fails, the tile stays as it is. Others may read the tile while they hold readers.
func (s *spill) evict(tile *tlr.Tile, pool *tlr.Pool, readers sync.Locker) error {
	source := unsafe.Slice((*byte)(unsafe.Pointer(&tile.Data[0])), tile.Bytes())
	place, file, err := s.reserve(len(source))
	for from := 0; from < len(source) && err == nil; from += pieceBytes {
		piece := source[from:min(from+pieceBytes, len(source))]
		s.watch(func() { err = disk.WriteAt(file, piece, place.offset+int64(from)) })
	}
	readers.Lock()
	defer readers.Unlock()
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.writing--
	if err != nil {
		if place.data != nil {
			s.free[len(place.data)] = append(s.free[len(place.data)], place)
		}
		s.closeIfIdle()
		if errors.Is(err, unix.ENOSPC) || errors.Is(err, unix.EDQUOT) {
			err = errors.New("the disk is full")
		}
		return fmt.Errorf("spilling tiles to %s: %w; give more --memory, another --spill folder or a looser --accuracy", s.folder, err)
	}
	values := len(tile.Data)
	pool.Free(tile)
	tile.Data, s.tiles[tile] = unsafe.Slice((*float64)(unsafe.Pointer(&place.data[0])), values), place
	s.bytes.Add(tile.Bytes())
	return nil
}

// open begins a write, and makes the file if there is none.
func (s *spill) open() error {
	s.opening.Lock()
	defer s.opening.Unlock()
	s.mutex.Lock()
	s.writing++
	exists := s.file != nil
	s.mutex.Unlock()
	if exists {
		return nil
	}
	file, err := os.CreateTemp(s.folder, "tilegp-spill-")
	if err != nil {
		return err
	}
	if err := os.Remove(file.Name()); err != nil {
		return errors.Join(err, file.Close())
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.file, s.free, s.tiles = file, map[int][]extent{}, map[*tlr.Tile]extent{}
	return nil
}

// reserve rounds the size up to whole pages, and to one of eight steps in an octave so that places are reused.
func (s *spill) reserve(size int) (place extent, file *os.File, err error) {
	step := max(os.Getpagesize(), 1<<bits.Len(uint(size))/16)
	size = (size + step - 1) / step * step
	s.watch(func() { err = s.open() })
	if err != nil {
		return place, nil, err
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if free := s.free[size]; len(free) > 0 {
		s.free[size] = free[:len(free)-1]
		return free[len(free)-1], s.file, nil
	}
	if len(s.unused.data) < size {
		end := s.unused.offset + int64(len(s.unused.data))
		mapping, err := unix.Mmap(int(s.file.Fd()), end, max(mappingBytes, 4*size), unix.PROT_READ, unix.MAP_SHARED)
		if err != nil {
			return place, nil, err
		}
		s.mappings, s.unused = append(s.mappings, mapping), extent{end, mapping}
	}
	place, s.unused = extent{s.unused.offset, s.unused.data[:size]}, extent{s.unused.offset + int64(size), s.unused.data[size:]}
	return place, s.file, nil
}

// load reads the pages of those tiles that are in the file. A disk that hangs or
// fails then does so here, where it is not mistaken for a long or a faulty task.
func (s *spill) load(tiles []*tlr.Tile) (err error) {
	if s.bytes.Load() == 0 {
		return nil
	}
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("reading tiles back from %s: %v", s.folder, cause)
		}
	}()
	for _, tile := range tiles {
		if s.holds(tile) {
			for piece := range slices.Chunk(tile.Data, pieceBytes/8) {
				s.watch(func() { touch(piece) })
			}
		}
	}
	return nil
}

// touch reads a value of each page.
func touch(values []float64) {
	sum, step := 0.0, os.Getpagesize()/8
	for i := 0; i < len(values); i += step {
		sum += values[i]
	}
	runtime.KeepAlive(sum)
}

func (s *spill) holds(tile *tlr.Tile) bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.tiles[tile].data != nil
}

// noteRead records that tiles have been read, and now and then gives back the memory that this takes.
func (s *spill) noteRead(tiles ...*tlr.Tile) {
	if s.bytes.Load() == 0 {
		return
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, tile := range tiles {
		s.touched += len(s.tiles[tile].data)
	}
	// The system maps a tile's neighbours with it, so whole mappings are given back.
	if s.touched >= s.allowance {
		for _, mapping := range s.mappings {
			_ = unix.Madvise(mapping, unix.MADV_DONTNEED) // only advice
		}
		s.touched = 0
	}
}

// release forgets a tile, and reports whether it was in the file.
func (s *spill) release(tile *tlr.Tile) bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	place, spilled := s.tiles[tile]
	if spilled {
		delete(s.tiles, tile)
		s.free[len(place.data)], tile.Data = append(s.free[len(place.data)], place), nil
		s.bytes.Add(-tile.Bytes())
		s.closeIfIdle()
	}
	return spilled
}

func (s *spill) closeIfIdle() {
	if len(s.tiles) > 0 || s.writing > 0 || s.file == nil {
		return
	}
	// Nothing in the file is wanted, so no failure here loses anything.
	for _, mapping := range s.mappings {
		_ = unix.Munmap(mapping)
	}
	file := s.file
	go s.watch(func() { _ = file.Close() }) // the caller holds locks, and the disk may hang
	s.file, s.mappings, s.unused = nil, nil, extent{}
}
