"""Arrays of forecasts and outcomes to statistics. Knows nothing of models."""
