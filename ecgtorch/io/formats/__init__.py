"""One module a format, each with `read(request)` and a row in `table`."""
