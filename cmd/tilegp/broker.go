package main

import (
	"context"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/spf13/cobra"

	"github.com/tilegp/tilegp/cluster"
)

func (a *app) brokerCommand() *cobra.Command {
	var (
		config cluster.BrokerConfig
		m      monitor
	)
	command := &cobra.Command{
		Use:   "broker",
		Short: "Run a NATS server with JetStream, set up for tilegp",
		Long: `Run the server through which drivers and workers talk. It listens on loopback
unless told otherwise, and any other address needs credentials or --insecure.`,
		Example: `  tilegp broker --store state
  tilegp broker --listen 0.0.0.0:4222 --store state --token-file token
  tilegp broker --listen 0.0.0.0:4222 --store state --token-file token --cluster-listen 0.0.0.0:6222 --routes a:6222,b:6222,c:6222`,
		Args: cobra.NoArgs,
		RunE: a.action(true, func(*cobra.Command, []string) error {
			config.Insecure, config.Log = m.insecure, a.log
			return a.runBroker(config, &m)
		}),
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVar(&config.Listen, "listen", "", "`HOST:PORT` for drivers and workers (default "+cluster.DefaultListen+")")
	flags.StringVar(&config.Store, "store", "", "`DIR` for membership, inputs and checkpoints (default: a temporary one)")
	secretFlags(flags, &config.Credentials)
	flags.StringVar(&config.UsersFile, "users-file", "", "`FILE` of the public NKeys that may connect, one to a line")
	flags.StringVar(&config.File, "config", "", "a nats-server configuration `FILE`, for accounts and creds files")
	flags.StringVar(&config.ClusterListen, "cluster-listen", "", "`HOST:PORT` for the other servers of a cluster")
	flags.StringVar(&config.Routes, "routes", "", "the cluster's servers, as `HOST:PORT,...`")
	flags.StringVar(&config.Name, "name", "", "this server's name in its cluster (default: host and port)")
	flags.BoolVar(&config.Relay, "relay", false, "keep no state: only carry messages for a cluster")
	m.register(flags)
	return command
}

func (a *app) runBroker(config cluster.BrokerConfig, m *monitor) error {
	signals := stopSignals()
	broker, err := cluster.StartBroker(config)
	if err != nil {
		return err
	}
	defer broker.Close()
	health := func() error { return broker.Health(context.Background()) }
	err = m.serve(a, config.Credentials, health, []prometheus.Collector{
		gauge("broker_clients", "Connected drivers and workers.", func() int { return broker.Load().Clients }),
		counter("broker_sent_bytes_total", "Bytes delivered.", func() int64 { return broker.Load().Bytes }),
		counter("broker_slow_consumers_total", "Clients cut off for falling behind.", func() int64 { return broker.Load().SlowConsumers }),
	})
	if err != nil {
		return err
	}
	a.log.Info("the broker is listening on " + broker.URL())
	<-signals
	a.log.Info("stopping")
	return nil
}
