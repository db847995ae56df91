"""Running a job: its command line, its config, its processes and its folder."""
