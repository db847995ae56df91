"""The measurements that the docs report. `python -m studies NAME` reruns them."""
