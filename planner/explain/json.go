package explain

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"

	"oagsrv/internal/pgerr"
	"oagsrv/planner/cardinality"
	"oagsrv/planner/plan"
)

// JSON describes a query in the layout of PostgreSQL's EXPLAIN (FORMAT JSON), with extra fields beside its "Plan".
func JSON(query *plan.Query, actuals map[plan.Node]plan.Actual, extra ...Field) string {
	top := object{{"Plan", entryOf(query.Root, actuals).object(actuals, cardinality.New())}}
	if len(query.Notices) > 0 {
		top = append(top, Field{"Notices", joined(query.Notices, "\n", func(n *pgerr.Error) string { return n.Message })})
	}
	var text bytes.Buffer
	_ = json.Indent(&text, encode([]object{append(top, extra...)}), "", "  ") // What encode returns is valid.
	return text.String()
}

func (e entry) object(actuals map[plan.Node]plan.Actual, sizes *cardinality.Estimator) object {
	o := object{{"Node Type", e.title}}
	if e.caption != "" {
		o = append(o, Field{"Parent Relationship", "SubPlan"}, Field{"Subplan Name", e.caption})
	}
	if e.relation != "" {
		o = append(o, Field{"Relation Name", e.relation}, Field{"Alias", cmp.Or(e.alias, e.relation)})
	}
	rows := sizes.Rows(e.node)
	o = append(o, Field{"Plan Rows", math.Round(cmp.Or(e.rows, rows))},
		Field{"Plan Width", sizes.Width(e.node.Columns())})
	if a, ok := actuals[e.node]; ok {
		o = append(o, object{
			{"Actual Rows", a.Rows}, {"Actual Loops", 1}, {"Exclusive Time", float64(a.Time.Microseconds()) / 1000},
			{"Peak Memory Bytes", a.PeakMemory}, {"Spill Written Bytes", a.SpillWritten},
			{"Spill Read Bytes", a.SpillRead},
		}...)
	}
	for _, f := range append([]Field{e.subject}, e.details...) {
		// A join of several sides has a line of keys for each, and a name can occur only once.
		if i := slices.IndexFunc(o, func(other Field) bool { return other.Name == f.Name }); i >= 0 {
			o[i].Value = fmt.Sprint(o[i].Value, "; ", f.Value)
		} else if f.Value != nil {
			o = append(o, f)
		}
	}
	var children []object
	for _, child := range e.children {
		children = append(children, child.object(actuals, sizes))
	}
	if children != nil {
		o = append(o, Field{"Plans", children})
	}
	return o
}

// object is a JSON object whose fields keep their order.
type object []Field

// MarshalJSON implements json.Marshaler.
func (o object) MarshalJSON() ([]byte, error) {
	fields := joined(o, ",", func(f Field) string { return string(encode(f.Name)) + ":" + string(encode(f.Value)) })
	return []byte("{" + fields + "}"), nil
}

// encode leaves < and > as they are, which json.Marshal would escape.
func encode(value any) []byte {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		panic(err) // Fields hold only text and finite numbers.
	}
	return bytes.TrimSpace(text.Bytes())
}
