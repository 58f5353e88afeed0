"""From counts to a verdict: estimates, confidence bounds, readout correction and reports."""
