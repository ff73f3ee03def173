package tiled

import "context"

// Mirror is a copy of a checkpoint that a cluster's broker keeps.
type Mirror interface {
	// Load returns the copy, or nil if there is none.
	Load(ctx context.Context) []byte
	// Save replaces the copy, in the background.
	Save(data []byte)
	// Close stops the mirror, and removes the copy if it is obsolete.
	Close(obsolete bool)
}

// Mirror starts to keep the named checkpoint. It is nil without an external cluster.
func (j *Job) Mirror(name string) Mirror {
	if j.Connection == nil {
		return nil
	}
	return j.Connection.Mirror(name)
}
