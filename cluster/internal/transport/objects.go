package transport

import (
	"bytes"
	"context"
	"errors"
	"io"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// bucket is an object store whose contents expire.
type bucket struct {
	name     string
	lifetime time.Duration
}

var (
	inputs      = bucket{"tilegp-inputs", time.Hour}
	checkpoints = bucket{"tilegp-checkpoints", 30 * 24 * time.Hour}
)

func (c *Connection) objects(ctx context.Context, b bucket) (jetstream.ObjectStore, error) {
	ctx, cancel := c.withCallTimeout(ctx)
	defer cancel()
	store, err := c.stream.ObjectStore(ctx, b.name)
	if !errors.Is(err, jetstream.ErrBucketNotFound) {
		return store, err
	}
	return create(c, func(storage jetstream.StorageType, replicas int) (jetstream.ObjectStore, error) {
		return c.stream.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{
			Bucket: b.name, TTL: b.lifetime, Storage: storage, Replicas: replicas,
		})
	})
}

// transferTime bounds the transfer of an object, at a megabyte a second.
func (c *Connection) transferTime(bytes uint64) time.Duration {
	return c.config.Lease + time.Duration(bytes)*time.Microsecond
}

func (c *Connection) putObject(ctx context.Context, b bucket, name string, data []byte) (err error) {
	if b == inputs {
		defer func() {
			var refusal *jetstream.APIError
			errors.As(err, &refusal)
			c.inputRefused.Store(refusal)
		}()
	}
	store, err := c.objects(ctx, b)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, c.transferTime(uint64(len(data))))
	defer cancel()
	meta := jetstream.ObjectMeta{Name: name, Opts: &jetstream.ObjectMetaOptions{ChunkSize: uint32(c.pieceBytes() / 4)}}
	_, err = store.Put(ctx, meta, bytes.NewReader(data))
	return err
}

func (c *Connection) objectSize(ctx context.Context, b bucket, name string) (jetstream.ObjectStore, uint64, error) {
	store, err := c.objects(ctx, b)
	if err != nil {
		return nil, 0, err
	}
	ctx, cancel := c.withCallTimeout(ctx)
	defer cancel()
	info, err := store.GetInfo(ctx, name)
	if err != nil {
		return nil, 0, err
	}
	return store, info.Size, nil
}

var errTooLarge = errors.New("the job's input exceeds this worker's memory")

// getObject refuses an object above limit bytes before it reads any of it.
func (c *Connection) getObject(ctx context.Context, b bucket, name string, limit int64) ([]byte, error) {
	store, size, err := c.objectSize(ctx, b, name)
	if err != nil {
		return nil, err
	}
	if size > uint64(limit) {
		return nil, errTooLarge
	}
	// Cancelled as it subscribes, Get would leave a goroutine writing to a pipe that none can close.
	transfer, cancel := context.WithTimeout(context.WithoutCancel(ctx), c.transferTime(size))
	defer cancel()
	object, err := store.Get(transfer, name)
	if err != nil {
		return nil, err
	}
	defer object.Close()
	defer context.AfterFunc(ctx, cancel)()
	data := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	_, err = data.ReadFrom(io.LimitReader(object, int64(size)+1))
	return data.Bytes(), err
}

// deleteObject is a courtesy: objects expire.
func (c *Connection) deleteObject(ctx context.Context, b bucket, name string) {
	if store, err := c.objects(ctx, b); err == nil {
		_ = store.Delete(ctx, name)
	}
}
