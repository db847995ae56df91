"""Correcting a recording's labels: groups of like beats, and the page that shows them."""
