"""Robot jobs: one for each family of problems, run alike by the simulator and by nodes."""
