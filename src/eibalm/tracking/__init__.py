"""MLflow: the store, the runs, the models and the UI."""
