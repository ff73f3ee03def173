package likelihood

import "github.com/tilegp/tilegp/likelihood/internal/method"

// ErrMemory matches, by errors.Is, a method's refusal of a problem that the memory
// at hand cannot hold. Such an error also matches [ErrInput].
var ErrMemory = method.ErrMemory
