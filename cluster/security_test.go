package cluster_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"math/big"
	"net"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/tasks"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// certificate returns a self-signed one for loopback, which is its own authority.
func (r *rig) certificate() cluster.Credentials {
	public, private, err := ed25519.GenerateKey(rand.Reader)
	testkit.Must(r, err)
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IsCA: true, BasicConstraintsValid: true, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
	}
	save := func(kind string, data []byte) string {
		return r.file(string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: data})))
	}
	file := save("CERTIFICATE", must(x509.CreateCertificate(rand.Reader, template, template, public, private)))
	return cluster.Credentials{CertFile: file, CAFile: file, KeyFile: save("PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(private)))}
}

// operator returns a server's configuration, and the creds of a user that it knows.
func (r *rig) operator() (config string, user cluster.Credentials) {
	operatorKey, systemKey, accountKey, userKey := must(nkeys.CreateOperator()), must(nkeys.CreateAccount()), must(nkeys.CreateAccount()), must(nkeys.CreateUser())
	system, account := jwt.NewAccountClaims(must(systemKey.PublicKey())), jwt.NewAccountClaims(must(accountKey.PublicKey()))
	account.Limits.DiskStorage = -1
	config = fmt.Sprintf("operator: %q\nsystem_account: %s\nresolver: MEMORY\nresolver_preload: {%[2]s: %q, %s: %q}",
		must(jwt.NewOperatorClaims(must(operatorKey.PublicKey())).Encode(operatorKey)),
		system.Subject, must(system.Encode(operatorKey)), account.Subject, must(account.Encode(operatorKey)))
	creds := must(jwt.FormatUserConfig(must(jwt.NewUserClaims(must(userKey.PublicKey())).Encode(accountKey)), must(userKey.Seed())))
	return r.file(config), cluster.Credentials{CredsFile: r.file(string(creds))}
}

func TestOnlyTheRightCredentialsGetIn(t *testing.T) {
	type credentials = cluster.Credentials
	const secret = "a-secret-token"
	for name, setUp := range map[string]func(r *rig) (broker cluster.BrokerConfig, right, wrong credentials){
		"token": func(r *rig) (cluster.BrokerConfig, credentials, credentials) {
			right := credentials{TokenFile: r.file(secret + "\n")}
			return cluster.BrokerConfig{Credentials: right}, right, credentials{TokenFile: r.file("not-" + secret)}
		},
		"nkey": func(r *rig) (cluster.BrokerConfig, credentials, credentials) {
			known, stranger := must(nkeys.CreateUser()), must(nkeys.CreateUser())
			return cluster.BrokerConfig{UsersFile: r.file(must(known.PublicKey()))},
				credentials{NKeyFile: r.file(string(must(known.Seed())))}, credentials{NKeyFile: r.file(string(must(stranger.Seed())))}
		},
		"creds": func(r *rig) (cluster.BrokerConfig, credentials, credentials) {
			config, right := r.operator()
			_, wrong := r.operator()
			return cluster.BrokerConfig{File: config}, right, wrong
		},
		"token and a private authority": func(r *rig) (cluster.BrokerConfig, credentials, credentials) {
			own, token := r.certificate(), r.file(secret)
			return cluster.BrokerConfig{Credentials: credentials{TokenFile: token, CertFile: own.CertFile, KeyFile: own.KeyFile}},
				credentials{TokenFile: token, TrustFile: own.CAFile}, credentials{TokenFile: token, TrustFile: r.certificate().CAFile}
		},
		"certificate": func(r *rig) (cluster.BrokerConfig, credentials, credentials) {
			right, wrong := r.certificate(), r.certificate()
			wrong.CAFile = right.CAFile
			return cluster.BrokerConfig{Credentials: right}, right, wrong
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t)
			broker, right, wrong := setUp(r)
			testkit.Must(t, r.broker(broker).Health(t.Context()))
			for _, r.config.Credentials = range []credentials{{}, wrong} {
				_, err := r.run(r.config, standard, nil)
				testkit.Refused(t, err, "cannot use the broker")
				r.config.Log.Error(err.Error())
			}
			r.config.Credentials = right
			r.worker()
			r.sameBits(standard, nil)
			if r.logs.FilterMessageSnippet("cannot connect to itself").Len()+r.logs.FilterMessageSnippet("can read").Len() > 0 {
				t.Error("a needless warning")
			}
			if log := fmt.Sprint(r.logs.All()); strings.Contains(log, secret) || strings.Contains(log, "SUA") {
				t.Error("a secret reached the log")
			}
		})
	}
}

func TestServersFormRoutesByTrustAlone(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	own, token := r.certificate(), r.file("secret")
	servers := r.startServers(1, func(_ int, config *cluster.BrokerConfig) {
		config.Credentials = cluster.Credentials{TokenFile: token, CertFile: own.CertFile, KeyFile: own.KeyFile, TrustFile: own.CAFile}
	})
	r.config.Credentials = cluster.Credentials{TokenFile: token, TrustFile: own.CAFile}
	for _, server := range servers[2:] {
		r.config.NATS = server.URL()
		r.worker()
	}
	r.sameBits(standard, nil)

	r.config.Credentials.TokenFile = r.file("a guess")
	_, err := cluster.ReadStatus(t.Context(), r.config)
	testkit.Refused(t, err, "cannot use the broker")
}

func TestSecretsThatOthersCanReadAreWarnedOf(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("a file's mode does not say who can read it")
	}
	t.Parallel()
	r := newRig(t)
	own, user := r.certificate(), must(nkeys.CreateUser())
	token, seed, config := r.file("secret"), r.file(string(must(user.Seed()))), r.file("cluster {authorization {user: a, password: b}}")
	for _, path := range []string{token, seed, config, own.KeyFile, own.CertFile} {
		testkit.Must(t, os.Chmod(path, 0o644))
	}
	r.broker(cluster.BrokerConfig{
		File: config, UsersFile: r.file(must(user.PublicKey())),
		Credentials: cluster.Credentials{TokenFile: token, CertFile: own.CertFile, KeyFile: own.KeyFile},
	})
	r.config.Credentials = cluster.Credentials{NKeyFile: seed, TrustFile: own.CAFile}
	r.worker()
	for path, want := range map[string]int{token: 1, seed: 1, config: 1, own.KeyFile: 1, own.CertFile: 0} {
		if got := r.logs.FilterMessageSnippet("chmod 600 " + path).Len(); got != want {
			t.Errorf("%d warnings of %s, want %d", got, path, want)
		}
	}
	if r.logs.FilterMessageSnippet("the token does not apply to clients").Len() != 1 {
		t.Error("the token was ignored without a word")
	}
}

// These are refused before any socket is opened.
func TestABrokerBeyondLoopbackNeedsCredentials(t *testing.T) {
	r := newRig(t)
	for _, config := range []cluster.BrokerConfig{
		{Listen: "0.0.0.0:0"}, {Listen: ":0"}, {Listen: "127.0.0.1:0", ClusterListen: "0.0.0.0:0", Routes: r.freeAddress()},
	} {
		_, err := cluster.StartBroker(config)
		testkit.Refused(t, err, "without credentials", "--insecure")
	}
}

func TestMalformedMessagesAreLoggedAndDropped(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.broker(cluster.BrokerConfig{})
	member, client := r.worker(), must(nats.Connect(r.config.NATS))
	defer client.Close()
	r.sameBits(standard, func(*cluster.Job) {
		subject := "tilegp.worker." + member.Status().Address
		for _, message := range [][]byte{nil, []byte("hello"), tasks.Encode(nil, &tasks.ChunkRequest{Count: 1 << 40}, nil)} {
			testkit.Must(t, client.Publish(subject+".orders", message))
			testkit.Must(t, client.Publish(subject+".tiles", message))
		}
		r.await("all were dropped", func() bool { return r.logs.FilterMessage("dropped a malformed message").Len() == 6 })
	})
}
