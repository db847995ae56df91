"""The self-contained HTML report of one recording."""

from ecgtorch.report.page import render_report

__all__ = ["render_report"]
