package main

import (
	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/cluster"
)

func clientFlags(flags *pflag.FlagSet, config *cluster.Config, defaultURL, defaultWait string) {
	flags.StringVar(&config.NATS, "nats", defaultURL, "the broker's `URL`; several are separated by commas")
	flags.DurationVar(&config.Wait, "wait", 0, "how long to wait for the broker or for workers before giving up (default "+defaultWait+")")
	flags.DurationVar(&config.Lease, "lease", 0, "how long a silent member counts as alive; the first process on a broker sets it (default 10s)")
	flags.StringVar(&config.Credentials.NKeyFile, "nkey", "", "`FILE` with an NKey seed")
	flags.StringVar(&config.Credentials.CredsFile, "creds", "", "NATS credentials `FILE`")
	secretFlags(flags, &config.Credentials)
}

func secretFlags(flags *pflag.FlagSet, c *cluster.Credentials) {
	flags.StringVar(&c.TokenFile, "token-file", "", "`FILE` with the cluster's token (or set "+cluster.TokenVariable+")")
	flags.StringVar(&c.CertFile, "tls-cert", "", "this process's TLS certificate `FILE`")
	flags.StringVar(&c.KeyFile, "tls-key", "", "the key `FILE` of that certificate")
	flags.StringVar(&c.CAFile, "tls-ca", "", "`FILE` with the authority that signs the other side's certificate")
}
