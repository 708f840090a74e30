package console

import (
	"math"
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"oagsrv/server/engine"
)

func metricsHandler(e *engine.Engine) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		prometheus.CollectorFunc(func(out chan<- prometheus.Metric) { collect(e, out) }),
	)
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
}

// collect reads what the system views oagsrv_server and oagsrv_online_views show.
func collect(e *engine.Engine, out chan<- prometheus.Metric) {
	const gauge, counter = prometheus.GaugeValue, prometheus.CounterValue
	var labels prometheus.Labels
	emit := func(kind prometheus.ValueType, name string, x float64, help string) {
		if !math.IsNaN(x) {
			out <- prometheus.MustNewConstMetric(prometheus.NewDesc("oagsrv_"+name, help, nil, labels), kind, x)
		}
	}

	s := e.Stats()
	emit(gauge, "sessions", float64(s.Sessions), "Open sessions.")
	emit(gauge, "queries_running", float64(s.Running),
		"Queries, loads and runs of online views that have their share of memory.")
	emit(gauge, "queries_queued", float64(s.Queued), "Those that wait for it.")
	emit(counter, "statements_total", float64(s.Statements), "Statements run.")
	emit(counter, "statement_failures_total", float64(s.Failures), "Statements that ended in an error.")
	emit(gauge, "memory_limit_bytes", float64(s.Limit), "The server's --memory.")
	emit(gauge, "memory_reserved_bytes", float64(s.Reserved), "How much of it is in use.")
	emit(gauge, "spill_bytes", float64(s.SpillBytes), "The size of the temporary files.")
	emit(counter, "spill_written_bytes_total", float64(s.SpillWritten), "What finished queries wrote to temporary files.")

	for _, v := range e.OnlineViews() {
		labels = prometheus.Labels{"view": v.Name}
		emit(gauge, "online_view_progress", v.Progress, "The share of its work that an online view's run has done.")
		emit(gauge, "online_view_widest_error", v.WidestError,
			"The largest interval of its newest report, as a share of the estimate.")
		emit(counter, "online_view_reports_total", float64(v.Reports), "The reports that it has made.")
		labels["state"] = v.State
		emit(gauge, "online_view_state", 1, "1 for the state that it is in.")
	}
}
