package cluster

import "github.com/tilegp/tilegp/cluster/internal/transport"

// ErrAccess matches, by errors.Is, a failure to reach the broker or to be admitted
// by it: a bad URL, an unreadable secret or certificate, refused credentials, or a
// broker that stays away, cannot serve or has too few workers. It says nothing of the
// data or the model, so the same work may succeed later. Those that a setting caused
// also match likelihood.ErrInput.
var ErrAccess = transport.ErrAccess
