package edge

import "github.com/realmkeep/realmkeep/internal/fault"

// Advice is what a door tells its clients to do about each cause of a failure.
type Advice map[fault.Cause]string

// Word returns a failure's message, with the door's advice if it has any.
func (a Advice) Word(failure *fault.Error) string {
	if advice := a[failure.Cause]; advice != "" {
		return failure.Message + "; " + advice
	}
	return failure.Message
}
