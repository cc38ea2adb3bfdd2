"""Sources, stores, the engine, metrics and exports."""
