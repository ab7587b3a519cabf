"""The experiment spec, composed from the settings class that sits beside each model."""
