"""Witnesses that give each syndrome its own cost, proved window by window."""
