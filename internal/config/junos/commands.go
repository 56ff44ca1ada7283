package junos

var commands = setOf("set delete deactivate activate insert protect unprotect annotate configure commit top exit quit " +
	"edit up rename copy replace wildcard load rollback")

// command reads one line of the set form.
func (p *parser) command(verb token) {
	end := p.gather(p.next(), func() bool { return false })
	p.checkWithheld(p.irrelevant())
	if end.kind == openBrace || end.kind == closeBrace {
		if !p.irrelevant() {
			p.fail(verb.line, "a brace in a %s command must be in quotes", verb.text)
		}
		p.skipLine()
	}
	switch verb.text {
	case "set":
		p.insert(p.open[0], p.words, p.list)
	case "delete":
		p.eachTarget(func(path []token) { p.remove(p.root, path) })
	case "deactivate", "activate":
		p.eachTarget(func(path []token) {
			if n := p.lookUp(p.root, path); n != nil && n != p.root {
				p.inactive[n] = verb.text == "deactivate"
			} else if !p.irrelevant() {
				p.touch(p.root, token{text: missed, line: verb.line})
			}
		})
	case "insert":
		p.reorder(verb.line)
	case "protect", "unprotect", "annotate", "configure", "commit", "top", "exit", "quit":
	default:
		p.fail(verb.line, `the %s command is not supported; use the output of "show configuration"`, verb.text)
	}
}

// eachTarget visits the command's path, once for each item if it ends in a list.
func (p *parser) eachTarget(visit func(path []token)) {
	if !p.listed {
		visit(p.words)
	}
	for _, item := range p.list {
		visit(append(p.words, item))
	}
}

func (p *parser) lookUp(n *node, path []token) *node {
	for i := 0; i < len(path) && n != nil; i++ {
		n = p.child(n, path[i].text)
	}
	return n
}

var keyed = setOf("neighbor route unit family rib protocols policy-options routing-options interfaces")

// clear empties a statement, which keeps its place.
func (p *parser) clear(under *node, path []token) {
	if len(path) == 2 && !naming[path[0].text] && !definitionKinds[path[0].text] && !keyed[path[0].text] {
		path = path[:1] // the second word is the new value
	}
	if n := p.lookUp(under, path); n != nil {
		n.first = nil
		delete(p.wide, n)
	}
}

// remove deletes a statement. The node is renamed and left for settle, since unlinking it would take a scan.
func (p *parser) remove(under *node, path []token) {
	if len(path) == 0 {
		under.first = nil
		delete(p.wide, under)
		return
	}
	if n := p.lookUp(under, path); n != nil {
		n.word, p.inactive[n] = "\x00", true
	} else {
		p.noteMiss(under, path)
	}
}

// reorder carries out "insert PATH NAME before|after [KEYWORD] NAME".
func (p *parser) reorder(line int32) {
	at := len(p.words) - 2
	for at > 0 && p.words[at].text != "before" && p.words[at].text != "after" {
		at--
	}
	var parent, moved, anchor *node
	if at > 0 {
		parent, moved = p.lookUp(p.root, p.words[:at-1]), p.lookUp(p.root, p.words[:at])
		anchor = p.lookUp(parent, p.words[len(p.words)-1:])
	}
	if moved == nil || anchor == nil || moved == anchor {
		if !p.irrelevant() {
			p.fail(line, "this insert command does not name two statements of one list")
		}
		return
	}
	linkTo := func(n *node) **node {
		link := &parent.first
		for *link != n {
			link = &(*link).next
		}
		return link
	}
	*linkTo(moved) = moved.next
	link := &anchor.next // the links run backward
	if p.words[at].text == "after" {
		link = linkTo(anchor)
	}
	moved.next, *link = *link, moved
}
