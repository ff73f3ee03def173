package transport

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tilegp/tilegp/tasks"
)

// Membership is a key-value bucket whose records expire. Members renew theirs,
// and the bucket if need be, so the broker may lose it.
const (
	membersBucket = "tilegp-members"
	workerPrefix  = "worker."
	jobPrefix     = "job."
)

// create makes a bucket on three servers if the cluster has them, else on one.
func create[T any](c *Connection, attempt func(jetstream.StorageType, int) (T, error)) (T, error) {
	storage := jetstream.FileStorage
	if c.inProcess != nil {
		storage = jetstream.MemoryStorage
	}
	if c.nats.ConnectedClusterName() != "" {
		var refusal *jetstream.APIError
		if made, err := attempt(storage, 3); !errors.As(err, &refusal) || !strings.Contains(refusal.Description, "peers") {
			return made, err
		}
	}
	return attempt(storage, 1)
}

// withCallTimeout bounds a call to JetStream, which does not answer while it has no leader.
func (c *Connection) withCallTimeout(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(ctx, max(c.heartbeat(), 2*time.Second))
}

// openMembers finds or creates the members' bucket, and returns its lease.
func (c *Connection) openMembers(ctx context.Context) (time.Duration, error) {
	ctx, cancel := c.withCallTimeout(ctx)
	defer cancel()
	members, err := c.stream.KeyValue(ctx, membersBucket)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		members, err = create(c, func(storage jetstream.StorageType, replicas int) (jetstream.KeyValue, error) {
			return c.stream.CreateKeyValue(ctx, jetstream.KeyValueConfig{
				Bucket: membersBucket, TTL: c.config.Lease, MaxValueSize: 4096, Storage: storage, Replicas: replicas,
			})
		})
	}
	if err != nil {
		return c.config.Lease, err
	}
	status, err := members.Status(ctx)
	if err != nil {
		return c.config.Lease, err
	}
	c.members.Store(&members)
	return cmp.Or(status.TTL(), c.config.Lease), nil
}

// announce renews a member's record. After a failure it makes sure of the
// bucket, for the next heartbeat.
func (c *Connection) announce(ctx context.Context, key string, record tasks.Message) error {
	attempt, cancel := c.withCallTimeout(ctx)
	defer cancel()
	_, err := (*c.members.Load()).Put(attempt, key, tasks.Encode(nil, record, nil))
	if err != nil && c.Connected() {
		_, reopening := c.openMembers(ctx)
		return errors.Join(err, reopening)
	}
	return err
}

// withdraw removes a member's record, which would otherwise expire.
func (c *Connection) withdraw(ctx context.Context, key string) {
	_ = (*c.members.Load()).Delete(ctx, key)
}

// shutdownTime bounds each step of leaving, so that Ctrl-C is quick without a broker.
const shutdownTime = 300 * time.Millisecond

func shutdownContext() (context.Context, context.CancelFunc) {
	return context.WithTimeout(context.Background(), shutdownTime)
}

// expired reports whether a peer is dead: silent for a lease and without a
// record, or silent for three whatever JetStream says.
func (c *Connection) expired(ctx context.Context, key string, heard int64) bool {
	silence := c.silence(heard)
	if silence < c.config.Lease {
		return false
	}
	ctx, cancel := c.withCallTimeout(ctx)
	defer cancel()
	_, err := (*c.members.Load()).Get(ctx, key)
	return errors.Is(err, jetstream.ErrKeyNotFound) || silence > 3*c.config.Lease
}

// Status is the cluster's live members.
type Status struct {
	Workers []tasks.WorkerStatus `json:"workers"`
	Jobs    []tasks.JobStatus    `json:"jobs"`
}

// Status lists the workers by name and the jobs by age.
func (c *Connection) Status(ctx context.Context) (Status, error) {
	status := Status{[]tasks.WorkerStatus{}, []tasks.JobStatus{}}
	ctx, cancel := c.withCallTimeout(ctx)
	defer cancel()
	watcher, err := (*c.members.Load()).WatchAll(ctx, jetstream.IgnoreDeletes())
	if err != nil {
		return status, err
	}
	// Ending the context stops the watcher, once it has handed over what it holds.
	defer func() {
		go func() {
			for range watcher.Updates() {
				continue
			}
		}()
	}()
	for {
		select {
		case <-ctx.Done():
			return status, ctx.Err()
		case entry := <-watcher.Updates():
			if entry == nil {
				status.sort()
				return status, ctx.Err()
			}
			status.add(c, entry)
		}
	}
}

func (s *Status) add(c *Connection, entry jetstream.KeyValueEntry) {
	if address, isWorker := strings.CutPrefix(entry.Key(), workerPrefix); isWorker {
		var record tasks.WorkerStatus
		if _, ok := c.decode(entry.Value(), &record); !ok {
			return
		}
		if record.Address != address || !validName(address) || record.Threads < 1 || record.Threads > MaxThreads || record.Memory < 1 {
			c.drop(errors.New("an impossible worker record"))
			return
		}
		s.Workers = append(slices.DeleteFunc(s.Workers, func(w tasks.WorkerStatus) bool { return w.Address == address }), record)
		return
	}
	var record tasks.JobStatus
	if _, ok := c.decode(entry.Value(), &record); ok {
		s.Jobs = append(slices.DeleteFunc(s.Jobs, func(j tasks.JobStatus) bool { return j.Job == record.Job }), record)
	}
}

func (s *Status) sort() {
	slices.SortFunc(s.Workers, func(a, b tasks.WorkerStatus) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Address, b.Address))
	})
	slices.SortFunc(s.Jobs, func(a, b tasks.JobStatus) int { return cmp.Compare(a.Started, b.Started) })
}

// validName reports whether a job's or worker's name is safe in a subject.
func validName(name string) bool {
	return name != "" && len(name) <= 64 && strings.Trim(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789") == ""
}
