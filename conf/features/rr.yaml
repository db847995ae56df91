rr:
  neighbours: 10  # intervals on either side that make the local mean
