"""Simulated shots: the light-cone sampler, the stabilizer sampler, and noise on outcomes."""
