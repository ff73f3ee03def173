package transport

import (
	"net"
	"os"
	"strings"

	"github.com/nats-io/nats.go"
)

// Environment variables that hold secrets.
const (
	TokenVariable    = "TILEGP_TOKEN"
	UserVariable     = "TILEGP_USER"
	PasswordVariable = "TILEGP_PASSWORD"
)

// Credentials has the fields of a cluster.Credentials, and reads the secrets that they name.
type Credentials struct {
	TokenFile                 string
	NKeyFile, CredsFile       string
	CertFile, KeyFile, CAFile string
}

// Token returns the shared token, or "" if there is none.
func (c Credentials) Token() (string, error) {
	if c.TokenFile == "" {
		return strings.TrimSpace(os.Getenv(TokenVariable)), nil
	}
	data, err := os.ReadFile(c.TokenFile)
	if err != nil {
		return "", badAccess("reading the token: %w", err)
	}
	token := strings.TrimSpace(string(data))
	if token == "" {
		return "", badAccess("the token file %s is empty", c.TokenFile)
	}
	return token, nil
}

func (c Credentials) checkCertificate() error {
	if (c.CertFile == "") != (c.KeyFile == "") {
		return badAccess("a TLS certificate and its key must be given together")
	}
	return nil
}

// apply adds the credentials to a client's options.
func (c Credentials) apply(options *nats.Options) (err error) {
	if err := c.checkCertificate(); err != nil {
		return err
	}
	if options.Token, err = c.Token(); err != nil {
		return err
	}
	options.User, options.Password = os.Getenv(UserVariable), os.Getenv(PasswordVariable)
	var settings []nats.Option
	if c.NKeyFile != "" {
		setting, err := nats.NkeyOptionFromSeed(c.NKeyFile)
		if err != nil {
			return badAccess("reading the NKey seed in %s: %w", c.NKeyFile, err)
		}
		settings = append(settings, setting)
	}
	if c.CredsFile != "" {
		settings = append(settings, nats.UserCredentials(c.CredsFile))
	}
	if c.CertFile != "" {
		settings = append(settings, nats.ClientCert(c.CertFile, c.KeyFile))
	}
	if c.CAFile != "" {
		settings = append(settings, nats.RootCAs(c.CAFile))
	}
	for _, setting := range settings {
		if err := setting(options); err != nil {
			return badAccess("reading credentials: %w", err)
		}
	}
	return nil
}

// Loopback reports whether only this machine can reach a listener on the host.
func Loopback(host string) bool { return host == "localhost" || net.ParseIP(host).IsLoopback() }
