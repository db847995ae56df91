"""The table of beats and what follows from it: intervals, the summary, corrections. No torch."""
