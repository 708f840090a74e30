package option

import (
	"strings"
	"testing"
)

func TestSetThenShow(t *testing.T) {
	for _, c := range []struct{ name, text, want string }{
		{"confidence", "0.99", "0.99"},
		{"max_time", "5000", "5s"},
		{"max_time", "1.5 min", "90s"},
		{"report_interval", "250us", "250us"},
		{"report_interval", "0", "0"},
		{"memory", "0.5GB", "512MB"},
		{"memory", "1024", "1MB"},
		{"emit", "LAST", "last"},
		{"live", "true", "on"},
		{"seed", "-7", "-7"},
		{"Join_Method", "Early_Hash", "early_hash"},
		{"join_method", "lookup", "lookup"},
		{"error_scale", "Column", "column"},
		{"ci_columns", "all", "all"},
		{"auto", "yes", "on"},
	} {
		o := Defaults()
		if err := o.Set(c.name, c.text); err != nil {
			t.Fatal(err)
		}
		if got, _ := o.Show(c.name); got != c.want {
			t.Errorf("%s = %s shows %s, want %s", c.name, c.text, got, c.want)
		}
	}
}

func TestEveryDefaultRoundTrips(t *testing.T) {
	o := Defaults()
	for _, d := range Definitions {
		text, _ := o.Show(d.Name)
		if err := o.Set(d.Name, text); err != nil || o != Defaults() {
			t.Errorf("%s = %s: %v, %+v", d.Name, text, err, o)
		}
	}
}

func TestErrorsListWhatIsAllowed(t *testing.T) {
	for _, c := range []struct{ name, text, want string }{
		{"certainty", "0.9", "confidence, max_error"},
		{"confidence", "95", "below 1"},
		{"confidence", "NaN", "below 1"},
		{"max_time", "5 seconds", "us, ms, s, min"},
		{"max_time", "-1", "us, ms, s, min"},
		{"memory", "64mb", "kB, MB"},
		{"memory", "1e30GB", "kB, MB"},
		{"error_scale", "row", "value or column"},
		{"join_method", "hash", "adaptive or grace"},
	} {
		o := Defaults()
		if err := o.Set(c.name, c.text); err == nil || !strings.Contains(err.Error(), c.want) || o != Defaults() {
			t.Errorf("%s = %s: %v, want a mention of %q and no change", c.name, c.text, err, c.want)
		}
	}
}
