"""The baselines and the measurements behind docs/performance.md and docs/metrics.md."""
