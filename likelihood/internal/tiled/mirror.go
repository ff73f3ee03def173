package tiled

import "github.com/tilegp/tilegp/cluster"

// Mirror is a copy of a checkpoint that a cluster's broker keeps.
type Mirror = cluster.Mirror

// Mirror starts to keep the named checkpoint. It is nil without an external cluster.
func (j *Job) Mirror(name string) Mirror { return j.workers.Mirror(name) }
