package sql

import "oagsrv/internal/pgerr"

// The most that one call of Parse accepts.
const (
	// MaxLength is in bytes.
	MaxLength = 32 << 20
	// MaxTokens bounds the size of the tree, and so the parser's memory.
	MaxTokens = 1 << 20
	// MaxDepth bounds the height of the tree. Each word or symbol of a chain such as a + b + c counts 1, each JOIN
	// or set operation 2, and each bracket or CASE 4. Lists, whether of commas, AND, OR or WHEN, are flat.
	MaxDepth = 4000

	linkDepth    = 2
	bracketDepth = 4
)

// boundedTokens returns the tokens of text, if its tree would be within the limits.
func boundedTokens(text string) ([]token, error) {
	if len(text) > MaxLength {
		return nil, pgerr.New(pgerr.StatementTooComplex, "statement is longer than %d MB", MaxLength>>20).
			WithHint("Load data with COPY.")
	}
	tokens := make([]token, 0, min(len(text)/4+1, 1024))
	gauge := depthGauge{levels: make([]level, 1, 8)}
	for l := (lexer{text: text}); ; {
		t := l.next()
		switch {
		case t.kind == endToken:
			return tokens, nil
		case len(tokens) == MaxTokens:
			return nil, pgerr.New(pgerr.StatementTooComplex, "statement has more than %d tokens", MaxTokens).
				WithHint("Load data with COPY.")
		case gauge.add(t) > MaxDepth:
			return nil, pgerr.New(pgerr.StatementTooComplex, "statement is nested too deeply").
				WithHint("Shorten its longest chain of operators, joins, set operations or parentheses.").At(int(t.start))
		}
		tokens = append(tokens, t)
	}
}

// depthGauge keeps an upper bound on the height of the tree of the tokens so far.
type depthGauge struct{ levels []level }

// level is the inside of a bracket or a CASE.
type level struct {
	isCase bool
	// inBetween is set while the next AND belongs to a BETWEEN, and so does not end an item.
	inBetween bool
	// links counts joins and set operations, which chain across commas.
	links int
	// chain counts the current list item's own tokens, and inner is the height of its tallest bracket.
	chain, inner int
	// tallest is the height of the tallest item before it.
	tallest int
}

func (l *level) height() int { return l.links + max(l.tallest, l.chain+l.inner) }

func (l *level) endItem() { l.tallest, l.chain, l.inner = max(l.tallest, l.chain+l.inner), 0, 0 }

func (g *depthGauge) top() *level { return &g.levels[len(g.levels)-1] }

// bracket returns the index of the innermost level that is not a CASE, a word that may also be a column's label.
func (g *depthGauge) bracket() int {
	i := len(g.levels) - 1
	for g.levels[i].isCase {
		i--
	}
	return i
}

// closeTo ends the levels from index n on.
func (g *depthGauge) closeTo(n int) {
	for len(g.levels) > max(n, 1) {
		height := g.top().height() + bracketDepth
		g.levels = g.levels[:len(g.levels)-1]
		g.top().inner = max(g.top().inner, height)
	}
}

func (g *depthGauge) add(t token) (depth int) {
	switch top := g.top(); {
	case t.kind != wordToken && t.kind != symbolToken:
	case t.nesting() > 0, t.is("case"):
		g.levels = append(g.levels, level{isCase: t.kind == wordToken})
	case t.nesting() < 0:
		g.closeTo(g.bracket())
	case t.is("end") && top.isCase:
		g.closeTo(len(g.levels) - 1)
	case t.is(";") && g.bracket() == 0:
		g.levels = append(g.levels[:0], level{})
	case t.isAny("union", "intersect", "except"):
		g.closeTo(g.bracket() + 1)
		g.top().endItem()
		g.top().links += linkDepth
	case t.is("join"):
		g.closeTo(g.bracket() + 1)
		g.top().links += linkDepth
	case t.is("and") && top.inBetween:
		top.inBetween = false
	case t.isAny(",", "and", "or", "when"):
		top.endItem()
	default:
		top.chain++
		top.inBetween = top.inBetween || t.is("between")
	}
	return g.top().height() + bracketDepth*(len(g.levels)-1)
}
