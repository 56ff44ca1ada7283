package bird

import (
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// expr is an expression of the filter language, with its names resolved.
type expr interface{ isExpr() }

type (
	literal struct{ value value }
	// attribute is one of the route's.
	attribute struct {
		pos  source.Pos
		name string
	}
	// variable is an argument or a local variable.
	variable struct {
		pos     source.Pos
		slot    int
		isList  bool
		lastUse int // the count of tokens up to where it is last read
	}
	// operation is an operator, a method or a built-in function. A method's receiver is its first operand.
	operation struct {
		pos      source.Pos
		name     string
		operands []expr
	}
	negation struct{ operand expr }
	// junction is a run of && or of ||.
	junction struct {
		pos      source.Pos
		all      bool
		operands []expr
	}
	call struct {
		pos       source.Pos
		function  *routine
		arguments []expr
	}
	roaCheck struct {
		pos       source.Pos
		table     *table
		arguments []expr // none, or a prefix and an AS number
	}
)

func (literal) isExpr()    {}
func (attribute) isExpr()  {}
func (*variable) isExpr()  {}
func (*operation) isExpr() {}
func (negation) isExpr()   {}
func (*junction) isExpr()  {}
func (*call) isExpr()      {}
func (*roaCheck) isExpr()  {}

// The operations that have no sign or name of their own in a configuration.
const (
	makePair     = "(,)"
	makeLarge    = "(,,)"
	makeExtended = "(kind,,)"
	makeMask     = "[==]"
)

// statement is a command of the filter language.
type statement struct {
	pos source.Pos
	end int // the count of tokens up to its end
	command
}

type command interface{ isCommand() }

type (
	block []statement
	// conditional is an if, with each "else if" that follows it.
	conditional struct {
		arms      []arm
		otherwise block
	}
	selection struct {
		subject   expr
		labels    []*set
		arms      []arm
		otherwise block
		// byLabel gives the arm for each value, where the labels are distinct single values. If not, it is nil.
		byLabel  map[value]int
		overlaps bool
	}
	loop struct {
		item *variable
		list expr
		body block
		effects
	}
	// assignment has a variable or an attribute as its target. Without a source, it unsets.
	assignment struct{ target, source expr }
	// evaluation runs expressions for their effects and their errors.
	evaluation []expr
	verdict    struct {
		accept  bool
		printed evaluation
	}
	result struct{ expr }
)

func (block) isCommand()        {}
func (*conditional) isCommand() {}
func (*selection) isCommand()   {}
func (*loop) isCommand()        {}
func (assignment) isCommand()   {}
func (evaluation) isCommand()   {}
func (verdict) isCommand()      {}
func (result) isCommand()       {}

type arm struct {
	pos  source.Pos
	test expr // nil in a selection
	body block
}

// effects is all that some code may assign to.
type effects struct {
	attrs route.Attrs
	slots []int
}

// routine is a function, a filter, or the commands of a static route.
type routine struct {
	name      string
	pos, end  source.Pos
	arguments int
	variables []*variable // by slot
	body      block
	writes    route.Attrs

	// named is a filter as a search by name finds it. varies says that it has several forms.
	named  network.NamedPolicy
	varies bool
}
