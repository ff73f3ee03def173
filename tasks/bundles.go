package tasks

import "slices"

// A compression reads two whole rows of L, and a TRSM all the parts of a diagonal
// tile. Named one by one, those inputs would cost the driver more than the tasks do,
// and each would be a message to every worker. So a split low-rank plan copies
// finished tiles into bundles, which changes no bit of its result.

// bundlesParts reports whether each row of a diagonal tile's parts becomes a bundle.
func (p Plan) bundlesParts() bool { return p.LowRank && p.PartSize > 0 }

// bundlesRows reports whether each Lead columns of a tile row become a bundle. A
// backward solve reads the tiles singly, and a band's rows are short.
func (p Plan) bundlesRows() bool {
	return p.bundlesParts() && !p.Alone && p.Lead > 0 && p.Band == 0 && p.Use != Invert
}

// Bundles lie to the right of the matrix: those of row i from column j on, and then
// those of diagonal tile k.
func (b *cholesky) rowBundleAt(i, j int) Handle  { return At(i, b.tiles+j) }
func (b *cholesky) partBundleAt(k, a int) Handle { return At(k, 2*b.tiles+a) }

// bundleColumns begins step k. It bundles columns once no later stage of an update
// reads them, in all rows at once, so that any two rows still pair off.
func (b *cholesky) bundleColumns(k int) {
	from, to := b.bundled, b.bundled+b.Lead
	if !b.bundlesRows() || to > k-b.Lead {
		return
	}
	bundle := func(i int) {
		tiles := b.row(i, from, to)
		task := Task{Reads: tiles, Release: tiles}
		if i >= k && len(b.stages(i, k, 0)) > 2 {
			task.Priority = earlyPriority // any sooner than needed, and its tiles are held twice
		}
		b.submitFor(i, k, Op{Bundle, Create, b.rowBundleAt(i, from)}, task)
	}
	for i := k; i < b.tiles+len(b.SiteRows); i++ {
		bundle(i)
	}
	bundle(Vectors)
	b.bundled = to
}

// bundleParts follows the last use of row a of diagonal tile k in its own
// factorisation. The part on the diagonal stays, for the determinant.
func (b *cholesky) bundleParts(k, a int) {
	if b.bundlesParts() {
		b.submitFor(k, k, Op{Bundle, Create, b.partBundleAt(k, a)}, Task{Reads: partRow(k, a, a+1), Release: partRow(k, a, a)})
	}
}

// factoredRow lists what holds row a of diagonal tile k once it is factored.
func (b *cholesky) factoredRow(k, a int) []Handle {
	if b.bundlesParts() {
		return []Handle{b.partBundleAt(k, a)}
	}
	return partRow(k, a, a+1)
}

// row lists what holds tiles (i, j) for from ≤ j < to. Neither end is within a bundle.
func (b *cholesky) row(i, from, to int) []Handle {
	var handles []Handle
	for ; from < min(to, b.bundled); from += b.Lead {
		handles = append(handles, b.rowBundleAt(i, from))
	}
	handles = slices.Grow(handles, to-from)
	for j := from; j < to; j++ {
		handles = append(handles, At(i, j))
	}
	return handles
}

// pairs lists those of rows i and k in turn.
func (b *cholesky) pairs(i, k, from, to int) []Handle {
	row := b.row(k, from, to)
	handles := make([]Handle, 0, 2*len(row))
	for _, tile := range row {
		handles = append(handles, Handle{int32(i), tile.Col}, tile)
	}
	return handles
}

func bundle(c *Context) error {
	c.SetTile(c.executor.pool.Bundle(c.Reads))
	return nil
}
