"""Laws from simulated raw data: plain, or sampled by importance."""
