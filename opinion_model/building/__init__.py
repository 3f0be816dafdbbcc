"""From settings, presets, generators and files to a scenario."""
