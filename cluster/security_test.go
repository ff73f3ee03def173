package cluster_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"math/big"
	"net"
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
			r.broker(broker)
			for _, r.config.Credentials = range []credentials{{}, wrong} {
				_, err := r.run(r.config, standard, nil)
				testkit.Refused(t, err, "cannot use the broker")
				r.config.Log.Error(err.Error())
			}
			r.config.Credentials = right
			r.worker()
			r.sameBits(standard, nil)
			if log := fmt.Sprint(r.logs.All()); strings.Contains(log, secret) || strings.Contains(log, "SUA") {
				t.Error("a secret reached the log")
			}
		})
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
