package transport

import (
	"fmt"
	"net"
	"os"
	"runtime"
	"slices"
	"strings"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"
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
	TrustFile                 string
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

// authorities lists the files of those whose signature on a server's certificate is accepted.
func (c Credentials) authorities() []string {
	return slices.DeleteFunc([]string{c.CAFile, c.TrustFile}, func(path string) bool { return path == "" })
}

func (c Credentials) warnOfExposure(log *zap.Logger) {
	for _, path := range []string{c.TokenFile, c.NKeyFile, c.CredsFile, c.KeyFile} {
		warnIfReadable(log, path)
	}
}

// warnIfReadable warns of a file of secrets that is not its owner's alone. On
// Windows a file's mode does not say.
func warnIfReadable(log *zap.Logger, path string) {
	info, err := os.Stat(path)
	if err == nil && info.Mode().IsRegular() && info.Mode()&0o044 != 0 && runtime.GOOS != "windows" {
		log.Warn(fmt.Sprintf("other users can read the secret in %s: run chmod 600 %[1]s", path))
	}
}

// apply adds the credentials to a client's options.
func (c Credentials) apply(options *nats.Options) (err error) {
	if err := c.checkCertificate(); err != nil {
		return err
	}
	if c.NKeyFile != "" && c.CredsFile != "" {
		return badAccess("--nkey and --creds each say who this process is: give one of them")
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
	if authorities := c.authorities(); len(authorities) > 0 {
		settings = append(settings, nats.RootCAs(authorities...))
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
