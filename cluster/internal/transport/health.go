package transport

import (
	"context"
	"errors"
)

// Health names what keeps the broker from serving this process, or returns nil.
func (c *Connection) Health(context.Context) error {
	if !c.Connected() {
		return errors.New("not connected to the broker")
	}
	return nil
}
