package transport

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"net"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"
	"go.uber.org/zap"

	"github.com/tilegp/tilegp/internal/fault"
)

// BrokerConfig is a cluster.BrokerConfig, whose comments describe the fields.
type BrokerConfig struct {
	Listen, Store               string
	Relay                       bool
	ClusterListen, Routes, Name string
	Credentials                 Credentials
	UsersFile, File             string
	Insecure                    bool
	Log                         *zap.Logger

	inProcess bool // opens no port at all
}

// DefaultListen is where a broker listens, and a client looks, unless told otherwise.
const DefaultListen = "127.0.0.1:4222"

func (c BrokerConfig) options() (options *server.Options, err error) {
	options = &server.Options{}
	if c.File != "" {
		if options, err = server.ProcessConfigFile(c.File); err != nil {
			return nil, fault.Input("reading %s: %w", c.File, err)
		}
		if holdsSecrets(options) {
			warnIfReadable(c.Log, c.File)
		}
	}
	options.NoSigs, options.DisableJetStreamBanner, options.JetStream = true, true, !c.Relay
	options.StoreDir = cmp.Or(c.Store, options.StoreDir)
	if c.inProcess {
		options.DontListen, options.Authorization, options.AuthTimeout = true, rand.Text(), 60
		return options, nil
	}
	if c.Listen != "" || options.Port == 0 {
		if options.Host, options.Port, err = splitAddress(cmp.Or(c.Listen, DefaultListen)); err != nil {
			return nil, err
		}
	}
	if err := errors.Join(c.authenticate(options), c.joinCluster(options)); err != nil {
		return nil, err
	}
	if exposed := unguardedListener(options); exposed != "" && !c.Insecure {
		return nil, fault.Input("refusing to listen on %s without credentials: anyone who reached it could read the data and run jobs. "+
			"Give --token-file (or %s), --users-file, or --tls-ca for client certificates; or --insecure on a private network", exposed, TokenVariable)
	}
	c.Credentials.warnOfExposure(c.Log)
	c.warnOfUnusedSettings()
	keepDiallingRoutes(options)
	return options, nil
}

func holdsSecrets(o *server.Options) bool {
	return o.Authorization+o.Password+o.Cluster.Password != "" ||
		slices.ContainsFunc(o.Users, func(user *server.User) bool { return user.Password != "" })
}

func (c BrokerConfig) warnOfUnusedSettings() {
	if c.UsersFile != "" && (c.Credentials.TokenFile != "" || os.Getenv(TokenVariable) != "") {
		c.Log.Warn("the token does not apply to clients: with --users-file they need --nkey, and the token guards only routes and /metrics")
	}
	if c.Relay && c.Store != "" {
		c.Log.Warn("--store does not apply: a relay keeps no state")
	}
	if c.Credentials.TrustFile != "" && c.ClusterListen == "" {
		c.Log.Warn("--tls-trust does not apply: without --cluster-listen the broker dials no other server")
	}
	if c.Credentials.NKeyFile+c.Credentials.CredsFile != "" {
		c.Log.Warn("an NKey seed or a creds file does not apply to a broker: they identify clients")
	}
}

// keepDiallingRoutes has a broken link dialled every second until it is back.
// nats-server does so for the routes that it was given, but by default tries only
// once for those that it learnt from other servers, such as those between relays.
func keepDiallingRoutes(o *server.Options) {
	o.Cluster.ConnectRetries = cmp.Or(o.Cluster.ConnectRetries, math.MaxInt)
	o.ReconnectErrorReports = cmp.Or(o.ReconnectErrorReports, 3600) // a server that has left is logged hourly
}

// splitAddress returns a port in the server's convention, where -1 picks a free one.
func splitAddress(address string) (host string, port int, err error) {
	host, text, err := net.SplitHostPort(address)
	if err == nil {
		port, err = strconv.Atoi(text)
	}
	if err != nil || port < 0 || port > 65535 {
		return "", 0, fault.Input("%q is not an address like %s", address, DefaultListen)
	}
	return cmp.Or(host, "0.0.0.0"), cmp.Or(port, server.RANDOM_PORT), nil
}

func (c BrokerConfig) authenticate(options *server.Options) error {
	token, err := c.Credentials.Token()
	if err != nil {
		return err
	}
	if c.UsersFile == "" {
		options.Authorization = cmp.Or(token, options.Authorization)
	} else if options.Nkeys, err = readUsers(c.UsersFile); err != nil {
		return err
	}
	if token != "" {
		// Servers know each other by a password derived from the token.
		digest := sha256.Sum256([]byte("tilegp route " + token))
		options.Cluster.Username, options.Cluster.Password = "route", hex.EncodeToString(digest[:])
	}
	return c.setUpTLS(options)
}

func (c BrokerConfig) setUpTLS(options *server.Options) (err error) {
	files := c.Credentials
	if files.CertFile == "" && files.CAFile != "" {
		return fault.Input("checking client certificates needs the broker's own certificate and key")
	}
	if files.CertFile == "" && files.TrustFile != "" {
		return fault.Input("--tls-trust checks other servers' certificates, so this one needs its own: give --tls-cert and --tls-key")
	}
	if err := files.checkCertificate(); err != nil || files.CertFile == "" {
		return err
	}
	options.TLSConfig, err = server.GenTLSConfig(&server.TLSConfigOpts{
		CertFile: files.CertFile, KeyFile: files.KeyFile, CaFile: files.CAFile, Verify: files.CAFile != "",
	})
	if err != nil {
		return fault.Input("reading the TLS files: %w", err)
	}
	options.TLS, options.TLSVerify = true, files.CAFile != ""
	if c.ClusterListen != "" {
		options.Cluster.TLSConfig = options.TLSConfig.Clone()
		options.Cluster.TLSConfig.RootCAs, err = readAuthorities(files.authorities())
	}
	return err
}

// readAuthorities returns nil, which stands for the system's, if there is no file.
func readAuthorities(paths []string) (*x509.CertPool, error) {
	if len(paths) == 0 {
		return nil, nil
	}
	pool := x509.NewCertPool()
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			return nil, fault.Input("reading the TLS files: %w", err)
		}
		if !pool.AppendCertsFromPEM(data) {
			return nil, fault.Input("%s holds no certificate in PEM form", path)
		}
	}
	return pool, nil
}

func readUsers(path string) (users []*server.NkeyUser, err error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fault.Input("reading the users: %w", err)
	}
	for number, line := range strings.Split(string(data), "\n") {
		line = strings.TrimSpace(line)
		if line == "" || line[0] == '#' {
			continue
		}
		if !nkeys.IsValidPublicUserKey(line) {
			return nil, fault.Input("%s, line %d: not a public user NKey, which starts with U", path, number+1)
		}
		users = append(users, &server.NkeyUser{Nkey: line})
	}
	if users == nil {
		return nil, fault.Input("%s lists no user", path)
	}
	return users, nil
}

func (c BrokerConfig) joinCluster(options *server.Options) (err error) {
	options.ServerName = cmp.Or(c.Name, options.ServerName)
	if (c.ClusterListen == "") != (c.Routes == "") || c.Relay && c.Routes == "" && options.Cluster.Port == 0 {
		return fault.Input("a server of a cluster needs both --cluster-listen and --routes")
	}
	if c.Routes == "" {
		return nil
	}
	cluster := &options.Cluster
	if cluster.Host, cluster.Port, err = splitAddress(c.ClusterListen); err != nil {
		return err
	}
	host, _ := os.Hostname()
	cluster.Name = cmp.Or(cluster.Name, "tilegp")
	options.ServerName = cmp.Or(options.ServerName, fmt.Sprintf("%s-%d", host, cluster.Port))
	addresses, err := splitServers(c.Routes)
	for _, address := range addresses {
		route, _ := url.Parse(address)
		if cluster.Username != "" {
			route.User = url.UserPassword(cluster.Username, cluster.Password)
		}
		options.Routes = append(options.Routes, route)
	}
	return err
}

func asksForIdentity(o *server.Options) bool {
	return o.Authorization != "" || o.Username != "" || len(o.Users)+len(o.Nkeys)+len(o.TrustedOperators) > 0
}

// unguardedListener names a port that strangers could use, or returns "".
func unguardedListener(o *server.Options) string {
	verifies := func(config *tls.Config) bool {
		return config != nil && config.ClientAuth == tls.RequireAndVerifyClientCert
	}
	identified := asksForIdentity(o) && o.NoAuthUser == ""
	for _, listener := range []struct {
		host    string
		port    int
		guarded bool
	}{
		{o.Host, o.Port, identified || verifies(o.TLSConfig)},
		{o.Cluster.Host, o.Cluster.Port, o.Cluster.Password != "" || verifies(o.Cluster.TLSConfig)},
		{o.Gateway.Host, o.Gateway.Port, o.Gateway.Password != "" || verifies(o.Gateway.TLSConfig)},
		{o.LeafNode.Host, o.LeafNode.Port, identified || o.LeafNode.Password != "" || verifies(o.LeafNode.TLSConfig)},
		{o.Websocket.Host, o.Websocket.Port, identified && o.Websocket.NoAuthUser == "" || verifies(o.Websocket.TLSConfig)},
		{o.MQTT.Host, o.MQTT.Port, identified && o.MQTT.NoAuthUser == "" || verifies(o.MQTT.TLSConfig)},
		{cmp.Or(o.HTTPHost, o.Host), cmp.Or(o.HTTPPort, o.HTTPSPort), false},
		{o.Host, o.ProfPort, false},
	} {
		if listener.port != 0 && !listener.guarded && !Loopback(listener.host) {
			return net.JoinHostPort(cmp.Or(listener.host, "0.0.0.0"), strconv.Itoa(max(0, listener.port)))
		}
	}
	return ""
}
