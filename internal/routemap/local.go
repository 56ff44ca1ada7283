package routemap

// Local is a local variable of a policy, which is true or false. It is for what a policy must remember and a route does not carry.
// Where the last rule that matches decides, for example, each rule sets "allowed", and the policy's last term tests it.
//
// Every run of a policy starts with all of its variables false. A policy that is called has its own, and neither sees nor changes
// those of its caller, which can set one in the block for each verdict. So what a policy does depends on the route alone,
// and its summary and its checks hold wherever it is called.
type Local uint8

// Locals is the number of variables that a policy has. They are Local(0) to Local(Locals-1).
const Locals = 4

// Set returns a statement that gives the variable a value.
func (l Local) Set(value bool) Stmt { return Pass{Local: l, Undo: !value} }

// IsSet returns the condition that the variable is true.
func (l Local) IsSet() Cond { return Passed{Local: l} }
