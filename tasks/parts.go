package tasks

import "github.com/tilegp/tilegp/tlr"

// This file holds the kinds that shorten the critical path.

func root(c *Context) error {
	c.SetTile(c.Kernels().Root(tlr.Unbundle(c.Reads), int(c.Op.Tile.Row)))
	return nil
}

func gramPart(c *Context) error {
	c.SetTile(c.Kernels().GramPart(c.Reads[0], int(c.Args[0]), int(c.Args[1])))
	return nil
}

func rootPart(c *Context) error {
	c.SetTile(c.Kernels().RootPart(c.Reads[0], c.Reads[1:], int(c.Args[0]), int(c.Args[1]), int(c.Op.Tile.Row)))
	return nil
}

// part returns the one that the task's first arguments locate.
func (c *Context) part() tlr.Part {
	return tlr.Part{Row: int(c.Args[0]), Col: int(c.Args[1]), Rows: int(c.Args[2]), Cols: int(c.Args[3])}
}

func syrkPart(c *Context) error {
	k, part := c.Kernels(), c.part()
	if c.Op.Access == Create {
		c.SetTile(k.GeneratePart(c.Cluster(c.Op.Tile.Row), part))
	}
	firsts := c.Args[4:]
	whole, sliced := c.Reads[:len(c.Reads)-len(firsts)], c.Reads[len(c.Reads)-len(firsts):]
	for _, f := range whole {
		k.SYRKPart(c.Tile(), part, f)
	}
	if len(sliced) > 0 {
		k.SubtractSlices(c.Tile(), part, tlr.Slice{Tile: sliced[0], First: int(firsts[0])}, tlr.Slice{Tile: sliced[1], First: int(firsts[1])})
	}
	return nil
}

func compressPart(c *Context) error {
	a, b := c.pairs()
	c.SetTile(c.Kernels().WithShare(c.Args[0]).Compress(c.Tile(), a, b, c.seed()))
	return nil
}

func potrfPart(c *Context) error {
	c.Kernels().WithShare(0).SYRK(c.Tile(), c.Reads, len(c.Reads))
	return potrf(c)
}

// trsmPart keeps double precision, since every tile of the column reads the part.
func trsmPart(c *Context) error {
	c.SetTile(c.Kernels().WithShare(0).TRSM(c.Tile(), c.Reads[0]))
	return nil
}

func substitute(c *Context) error {
	c.Kernels().Substitute(c.Tile(), tlr.NewTriangle(c.Reads, int(c.Args[0])))
	return nil
}

// lateGEMM has a seed of its own for each stage: samples must not depend on the
// tile that they test.
func lateGEMM(c *Context) error {
	const stageShift = 60
	a, b := c.pairs()
	c.SetTile(c.Kernels().WithShare(c.Args[0]).Subtract(c.Tile(), a, b, c.Args[1] != 0, c.seed()^uint64(c.Args[2])<<stageShift))
	return nil
}
