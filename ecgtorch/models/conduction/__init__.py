"""Heart block and pacing: rules over the signal and the labelled beats."""
