"""Witnesses that give each syndrome its own cost, proved segment by segment."""
