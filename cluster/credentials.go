package cluster

import "github.com/tilegp/tilegp/cluster/internal/transport"

// Credentials names the files that prove who a process is. Secrets are read
// from them or the environment, and are never part of an error or a log.
type Credentials struct {
	// TokenFile holds a shared token. Without it, TILEGP_TOKEN is used, or
	// TILEGP_USER and TILEGP_PASSWORD.
	TokenFile string
	// NKeyFile holds an NKey seed, and CredsFile a NATS user's JWT and seed.
	NKeyFile, CredsFile string
	// CertFile and KeyFile are this process's TLS certificate. CAFile holds the
	// authority that signs the other side's.
	CertFile, KeyFile, CAFile string
	// TrustFile holds an authority that signs servers' certificates. Unlike CAFile,
	// it does not make a broker ask its clients for theirs.
	TrustFile string
}

// TokenVariable is the environment variable that holds the token if no file does.
const TokenVariable = transport.TokenVariable

// Token reads the shared token, and returns "" if there is none.
func (c Credentials) Token() (string, error) { return transport.Credentials(c).Token() }
