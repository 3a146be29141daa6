"""Many simulated runs over a grid of job settings."""
