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
	flags.StringVar(&c.CAFile, "tls-ca", "", "`FILE` with the authority that signs the other side's certificate; a broker then demands one of every client")
	flags.StringVar(&c.TrustFile, "tls-trust", "", "`FILE` with the authority that signs servers' certificates; clients need none")
}

// unusedClusterFlags returns a warning for each flag that was given and will not do
// what it seems to. A broker and a connection warn of their own settings.
func unusedClusterFlags(flags *pflag.FlagSet) (warnings []string) {
	if flags.Lookup("metrics") == nil { // no part of a cluster
		return nil
	}
	warn := func(reason string, names ...string) {
		for _, name := range names {
			if flags.Changed(name) {
				warnings = append(warnings, "--"+name+" does not apply "+reason)
			}
		}
	}
	if flags.Lookup("nats") == nil { // a broker
		warn("to a broker, which runs no tasks", "kernels")
		return warnings
	}
	if !flags.Changed("metrics") {
		warn("without --metrics", "insecure")
	}
	switch {
	case flags.Lookup("workers") == nil: // a worker
	case flags.Lookup("nats").Value.String() != "":
		warn("to the workers at --nats, only to this process: give it to each `tilegp worker`", "kernels", "threads", "memory", "spill")
	default:
		warn("without --nats", "nkey", "creds", "tls-cert", "tls-key", "tls-ca", "tls-trust")
		if !flags.Changed("metrics") {
			warn("without --nats or --metrics", "token-file")
		}
		if !flags.Changed("workers") {
			warn("without --nats or --workers", "wait", "lease")
		}
	}
	return warnings
}
