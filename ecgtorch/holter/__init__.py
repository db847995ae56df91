"""From a recording to labelled beats, a summary and a report."""
