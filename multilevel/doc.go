// Package multilevel factors a covariance matrix by strong recursive
// skeletonisation (Minden, Ho, Damle and Ying, 2017), as a graph of tasks whose
// work grows as the number of sites. Most programs use it through package likelihood.
//
// The sites lie in a tree of boxes. A box's covariances with everything beyond its
// neighbours are explained by a few of its sites, the skeleton s: for the
// redundant sites r, K(r, far) ≈ T·K(s, far). So the contrasts x_r − T·x_s touch only
// the neighbours, and a step of Cholesky's method eliminates them. The skeletons of
// two siblings then form their parent, and so on up to a root that has no far field.
//
// The factorisation is left-looking. A box's elimination writes one tile, its panel
// of the factor, and takes what it needs from its neighbours' earlier panels.
// After a level, each box of the next collects those panels' products into its row
// of the Schur complement. Covariances themselves are never stored.
package multilevel
