"""Labs that are made in this process, and the forecast of a run on one."""
