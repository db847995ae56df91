"""The exports of watches, patches and handheld recorders."""
