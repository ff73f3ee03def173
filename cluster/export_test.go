package cluster

// Disconnect drops the link to the broker without notice, as a killed process does.
func (w *Worker) Disconnect() { w.member.Connection.Close() }

// Disconnect drops the link to the broker without notice, as a killed process does.
func (j *Job) Disconnect() { j.engine.Connection.Close() }
