"""Taking the shots of a plan: jobs, samplers, seeds and checkpoints."""
