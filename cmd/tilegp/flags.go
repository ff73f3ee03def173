package main

import (
	"strings"

	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/transport"
)

// The groups of flags that several commands share.

func (j *job) columnFlags(flags *pflag.FlagSet, withValues bool) {
	s := &j.selection
	flags.StringSliceVar(&s.Coordinates, "coords", nil, "coordinate columns `a,b[,c]`, by name or position (default: x/y, lon/lat, easting/northing)")
	if withValues {
		flags.StringVar(&s.Value, "value", "", "the `column` of observations (default: the one numeric column left)")
		flags.StringSliceVar(&s.Covariates, "covariates", nil, "columns `a,b` to add to the mean")
		flags.Var(word(&j.options.Mean), "mean", "zero, constant or linear (default constant)")
		flags.BoolVar(&j.options.REML, "reml", false, "use the restricted likelihood")
	}
	flags.StringArrayVar(&s.Missing, "missing", nil, "a further `value` that means missing, such as -9999; repeatable")
	flags.StringVar(&s.Decimal, "decimal", "", "the decimal `mark`, . or , (default: detected)")
}

func (j *job) modelFlags(flags *pflag.FlagSet) {
	o := &j.options
	flags.Var(word(&o.Model.Kernel), "kernel", strings.Join(covariance.Families(), ", ")+"; or a sum such as matern+matern (default matern)")
	flags.BoolVar(&o.Model.Anisotropy, "anisotropy", false, "add the parameters angle and ratio")
	flags.BoolVar(&o.Model.AxisRanges, "axis-ranges", false, "give further coordinates, such as depth or time, their own range_y and range_z")
	flags.Var(word(&o.Distance), "distance", "auto, euclidean, chordal or great-circle (default auto: chordal km for longitude and latitude)")
	flags.Uint64Var(&o.Seed, "seed", 1, "seed of all random choices")
	flags.Var(positiveCount(&o.Cluster.Threads), "threads", "threads per process or worker (default: all cores)")
	flags.Var(sizeValue(&o.Cluster.Memory), "memory", "memory that this process may use, such as 16GB (default: 90% of the machine's)")
}

func (j *job) paramsFlags(flags *pflag.FlagSet) {
	flags.Var(paramsValue(&j.params), "params", "the parameters, such as variance=1,range=0.1,smoothness=0.5,nugget=0.01")
	flags.StringVar(&j.fitFile, "fit", "", "take the model, columns, method and parameters from a fit `FILE`; other flags win")
}

func (j *job) vecchiaFlags(flags *pflag.FlagSet) {
	d := &j.options.Vecchia
	flags.Var(positiveCount(&d.Neighbors), "neighbors", "vecchia: size of a conditioning set (default 30)")
	flags.IntVar(&d.Far, "far", 0, "vecchia: how many of the neighbors are distant")
	flags.Var(positiveCount(&d.Block), "block", "vecchia: observations predicted together (default 1)")
	flags.Var(word(&d.Order), "order", "vecchia: maxmin, sum, random or given (default maxmin)")
}

func (j *job) tileFlags(flags *pflag.FlagSet, methods string) {
	o := &j.options
	flags.Var(word(&o.Method), "method", methods+" (default auto)")
	flags.Var(positiveCount(&o.Tiles.Size), "tile", "side of a tile (default: chosen from n)")
	flags.Var(positiveNumber(&o.Tiles.Accuracy), "accuracy", "tlr: error of a compressed tile, as a fraction of the variance (default 1e-9)")
	flags.Var(positiveCount(&o.Tiles.MaxRank), "max-rank", "tlr: keep tiles of higher rank dense")
	flags.Var(positiveCount(&o.Cluster.Workers), "workers", "start this many workers over an embedded NATS server")
	flags.Var(positiveCount(&o.Cluster.MinWorkers), "min-workers", "with --nats, wait for this many workers before starting (default 1)")
	flags.StringVar(&o.Cluster.Trace, "trace", "", "write a timeline of tasks and transfers, for Perfetto, to `FILE`")
	clientFlags(flags, &o.Cluster, "", "2m")
	j.monitor.register(flags)
}

func clientFlags(flags *pflag.FlagSet, config *cluster.Config, defaultURL, defaultWait string) {
	flags.StringVar(&config.NATS, "nats", defaultURL, "the broker's `URL`; several are separated by commas")
	flags.DurationVar(&config.Wait, "wait", 0, "how long to wait for the broker or for workers before giving up (default "+defaultWait+")")
	flags.DurationVar(&config.Lease, "lease", 0, "how long a silent member counts as alive; the first process on a broker sets it (default 10s)")
	flags.StringVar(&config.Credentials.NKeyFile, "nkey", "", "`FILE` with an NKey seed")
	flags.StringVar(&config.Credentials.CredsFile, "creds", "", "NATS credentials `FILE`")
	secretFlags(flags, &config.Credentials)
}

func secretFlags(flags *pflag.FlagSet, c *cluster.Credentials) {
	flags.StringVar(&c.TokenFile, "token-file", "", "`FILE` with the cluster's token (or set "+transport.TokenVariable+")")
	flags.StringVar(&c.CertFile, "tls-cert", "", "this process's TLS certificate `FILE`")
	flags.StringVar(&c.KeyFile, "tls-key", "", "the key `FILE` of that certificate")
	flags.StringVar(&c.CAFile, "tls-ca", "", "`FILE` with the authority that signs the other side's certificate")
}
