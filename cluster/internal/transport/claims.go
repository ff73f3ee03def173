package transport

import (
	"slices"

	"github.com/tilegp/tilegp/tasks"
)

// claim is a job's reservation of a member's memory. It ends with the job's
// session, so a driver that dies leaves none behind.
type claim struct {
	tasks.Claim
	session *workerSession
	granted bool
}

// claim replaces a session's claim, and answers it. The mutex is held.
func (m *Member) claim(s *workerSession, request tasks.Claim) {
	m.claims = slices.DeleteFunc(m.claims, func(c *claim) bool { return c.session == s })
	request.Bytes = min(max(request.Bytes, 1), m.record.Memory)
	latest := &claim{Claim: request, session: s}
	if request.Number != 0 {
		m.claims = append(m.claims, latest)
	}
	m.grantClaims()
	if request.Number != 0 && !latest.granted {
		s.out.write(&tasks.Report{Queued: request.Number})
	}
}

// grantClaims goes strictly in order of arrival, so that small claims cannot starve a large one.
func (m *Member) grantClaims() {
	left := m.record.Memory
	for _, c := range m.claims {
		left -= c.Bytes
		if left < 0 {
			return
		}
		if !c.granted {
			c.granted = true
			c.session.out.write(&tasks.Report{Granted: c.Number})
		}
	}
}
