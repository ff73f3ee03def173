package worker

import (
	"sync"
	"time"
)

// watchdog times the calls to the spill disk that are under way. Each moves a few
// megabytes at most, so one that lasts shows a frozen disk, however long the
// worker's tasks are. It shares no lock with anything that waits for the disk.
type watchdog struct {
	mutex   sync.Mutex
	started map[*time.Time]bool
}

// watch makes a call to the disk.
func (w *watchdog) watch(call func()) {
	now := time.Now()
	w.mutex.Lock()
	if w.started == nil {
		w.started = map[*time.Time]bool{}
	}
	w.started[&now] = true
	w.mutex.Unlock()
	defer func() {
		w.mutex.Lock()
		defer w.mutex.Unlock()
		delete(w.started, &now)
	}()
	call()
}

// DiskWait returns how long the oldest unanswered call to the spill disk has
// waited, or 0 if there is none.
func (w *Worker) DiskWait() (longest time.Duration) {
	dog := &w.spill.watchdog
	dog.mutex.Lock()
	defer dog.mutex.Unlock()
	for started := range dog.started {
		longest = max(longest, time.Since(*started))
	}
	return longest
}
