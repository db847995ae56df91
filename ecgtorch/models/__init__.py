"""From a recording to labelled beats: the kinds of model, their files and the shipped weights."""
