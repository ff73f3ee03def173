package main

import (
	"crypto/subtle"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/internal/fault"
)

// monitor serves /metrics, /healthz and /livez.
type monitor struct {
	address  string
	insecure bool
}

func (m *monitor) register(flags *pflag.FlagSet) {
	flags.StringVar(&m.address, "metrics", "", "serve Prometheus /metrics, /healthz and /livez on `HOST:PORT`")
	flags.BoolVar(&m.insecure, "insecure", false, "allow listening beyond loopback without credentials")
}

// serve starts the server, if there is an address. Beyond loopback, /metrics
// asks for the cluster's token as a bearer token.
func (m *monitor) serve(a *app, credentials cluster.Credentials, health func() error, metrics []prometheus.Collector) error {
	if m.address == "" {
		return nil
	}
	host, _, err := net.SplitHostPort(m.address)
	if err != nil {
		return fault.Input("--metrics takes an address like 127.0.0.1:9100: %w", err)
	}
	token, guarded := "", !cluster.Loopback(host) && !m.insecure
	if guarded {
		if token, err = credentials.Token(); err != nil {
			return err
		}
		if token == "" {
			return fault.Input("refusing to serve metrics on %s without credentials: give a token, a loopback address or --insecure", m.address)
		}
	}
	listener, err := net.Listen("tcp", m.address)
	if err != nil {
		return err
	}
	server := &http.Server{Handler: monitorHandler(token, health, metrics), ReadHeaderTimeout: 10 * time.Second, IdleTimeout: time.Minute}
	go func() { _ = server.Serve(listener) }() // it ends when closed
	a.cleanUps = append(a.cleanUps, func() { _ = server.Close() })
	a.log.Info("serving /metrics and /healthz on http://" + listener.Addr().String())
	return nil
}

func monitorHandler(token string, health func() error, metrics []prometheus.Collector) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(append(metrics, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))...)
	exposition, mux := promhttp.HandlerFor(registry, promhttp.HandlerOpts{}), http.NewServeMux()
	mux.HandleFunc("GET /metrics", func(w http.ResponseWriter, r *http.Request) {
		if token != "" && subtle.ConstantTimeCompare([]byte(r.Header.Get("Authorization")), []byte("Bearer "+token)) != 1 {
			http.Error(w, "a bearer token is required", http.StatusUnauthorized)
			return
		}
		exposition.ServeHTTP(w, r)
	})
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		if err := health(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		_, _ = w.Write([]byte("ok\n")) // the client may have gone
	})
	// What /healthz reports passes by itself or lies elsewhere, so it is no reason
	// for a restart. A process that cannot even answer this has one.
	mux.HandleFunc("GET /livez", func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte("ok\n")) })
	return mux
}

func gauge[T int | int64 | float64](name, help string, read func() T) prometheus.Collector {
	return prometheus.NewGaugeFunc(prometheus.GaugeOpts{Namespace: "tilegp", Name: name, Help: help}, func() float64 { return float64(read()) })
}

func counter(name, help string, read func() int64) prometheus.Collector {
	return prometheus.NewCounterFunc(prometheus.CounterOpts{Namespace: "tilegp", Name: name, Help: help}, func() float64 { return float64(read()) })
}

func driverMetrics(d *display) []prometheus.Collector {
	return []prometheus.Collector{
		gauge("driver_evaluation", "The evaluation under way.", func() int { return d.latest.Load().Evaluation }),
		gauge("driver_evaluation_done_ratio", "The share of it that is done.", func() float64 { return d.latest.Load().Fraction }),
		gauge("driver_best_loglik", "The highest log-likelihood so far.", func() float64 { return d.latest.Load().Best }),
	}
}
