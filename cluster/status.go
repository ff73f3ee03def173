package cluster

import (
	"context"

	"github.com/tilegp/tilegp/tasks"
)

// Status is a cluster's live members: the workers by name and the jobs by age.
type Status struct {
	Workers []tasks.WorkerStatus `json:"workers"`
	Jobs    []tasks.JobStatus    `json:"jobs"`
}

// ReadStatus asks the broker at config.NATS. If that cannot serve a job within
// config.Wait, the error names the cause.
func ReadStatus(ctx context.Context, config Config) (Status, error) {
	connection, _, err := config.connect(ctx)
	if err != nil {
		return Status{}, err
	}
	defer connection.Close()
	status, err := connection.Status(ctx)
	return Status(status), err
}
