"""The shipped kind of model: a network across beats, and the rules that follow it."""
