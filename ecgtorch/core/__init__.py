"""What every other package shares: errors, labels, spans, kinds of event, registries."""
