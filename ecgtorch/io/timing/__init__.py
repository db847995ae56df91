"""From clocks, counters and stated rates to an even time axis with its gaps."""
