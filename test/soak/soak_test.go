package soak

import (
	"testing"
	"time"

	"oagsrv/test/testkit"
	"oagsrv/test/testkit/soak"
)

func TestSoak(t *testing.T) {
	server := testkit.Server(t, "--memory", "256MB")
	summary, err := soak.Run(t.Context(), soak.Config{URL: server.URL, PID: server.PID(), Clients: 18, Duration: 3 * time.Second, Orders: 100_000, Seed: 1})
	t.Logf("%+v", summary)
	if err != nil {
		t.Fatal(err)
	}
	if summary.SpillWritten == 0 {
		t.Error("nothing spilled")
	}
	if code := server.Stop(); code != 0 {
		t.Errorf("the server ended with code %d", code)
	}
}
