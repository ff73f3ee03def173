package transport

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// A keeper is a server that keeps state, as opposed to a relay. Each answers a
// request on keepersSubject with a keeperReport, by plain NATS, which works when
// JetStream does not.
const keepersSubject = "tilegp.keepers"

type keeperReport struct {
	Name    string
	Keepers int    // in its cluster, up or down; 0 if it does not know
	Trouble string // with its store, or ""
}

// Health names what keeps the broker from serving this process, or returns nil.
// It takes a few seconds at most. Its error matches [ErrAccess].
func (c *Connection) Health(ctx context.Context) error {
	if !c.Connected() {
		return AccessError(errors.New("not connected to the broker"))
	}
	if err := c.tryWrite(ctx); err != nil {
		return c.diagnose(ctx, err)
	}
	// A small write may succeed on a disk that has no room for a job. Of several
	// keepers, though, one that cannot write leaves the work to the others.
	if c.nats.ConnectedClusterName() == "" {
		if troubles := storeTroubles(c.askKeepers(ctx)); troubles != nil {
			return AccessError(errors.New(troubles[0]))
		}
	}
	if refusal := c.inputRefused.Load(); refusal != nil {
		return AccessError(fmt.Errorf("the broker cannot store the job's input: %w", refusal))
	}
	return nil
}

// tryWrite shows that JetStream accepts writes, by one that changes nothing: it
// deletes a record that no member has.
func (c *Connection) tryWrite(ctx context.Context) error {
	ctx, cancel := c.withCallTimeout(ctx)
	defer cancel()
	members, err := c.stream.KeyValue(ctx, membersBucket)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		return nil // JetStream has answered, and the first member will make the bucket
	} else if err != nil {
		return err
	}
	return members.Delete(ctx, "health")
}

// diagnose explains a failed call to JetStream by what the keepers say of themselves.
func (c *Connection) diagnose(ctx context.Context, failure error) error {
	reports := c.askKeepers(ctx)
	causes := storeTroubles(reports)
	keepers := countKeepers(reports)
	var names []string
	for _, report := range reports {
		names = append(names, report.Name)
	}
	switch {
	case len(reports) > 0 && 2*len(reports) <= keepers:
		causes = append(causes, fmt.Sprintf("the broker has no quorum: only %d of its %d keepers can be reached (%s), and it needs %d; start the others, or mend the network",
			len(reports), keepers, strings.Join(names, ", "), keepers/2+1))
	case causes != nil:
	case c.nats.ConnectedClusterName() == "":
		causes = []string{fmt.Sprintf("the broker's JetStream is off or cannot write to its store (%v)", failure)}
	case len(reports) == 0:
		causes = []string{fmt.Sprintf("the broker has no quorum: most of its keepers, the servers with a store, are down or cut off (%v)", failure)}
	default:
		causes = []string{fmt.Sprintf("the broker's keepers (%s) have yet to elect a leader (%v)", strings.Join(names, ", "), failure)}
	}
	return AccessError(errors.New(strings.Join(causes, "; ")))
}

// countKeepers returns how many the cluster has, or 0 if no report says.
func countKeepers(reports []keeperReport) (count int) {
	for _, report := range reports {
		count = max(count, report.Keepers)
	}
	return count
}

func storeTroubles(reports []keeperReport) (troubles []string) {
	for _, report := range reports {
		if report.Trouble != "" {
			troubles = append(troubles, report.Trouble)
		}
	}
	return troubles
}

// askKeepers returns, by name, the reports that come within a second. A stock
// nats-server sends none.
func (c *Connection) askKeepers(ctx context.Context) (reports []keeperReport) {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	replies, err := c.nats.SubscribeSync(c.nats.NewInbox())
	if err != nil {
		return nil
	}
	defer func() { _ = replies.Unsubscribe() }() // fails only on a closed connection
	if c.nats.PublishRequest(keepersSubject, replies.Subject, nil) != nil {
		return nil
	}
	for countKeepers(reports) == 0 || len(reports) < countKeepers(reports) {
		reply, err := replies.NextMsgWithContext(ctx)
		if err != nil {
			break
		}
		var report keeperReport
		if err := json.Unmarshal(reply.Data, &report); err != nil {
			c.drop(err)
			continue
		}
		reports = append(reports, report)
	}
	slices.SortFunc(reports, func(a, b keeperReport) int { return strings.Compare(a.Name, b.Name) })
	return reports
}
