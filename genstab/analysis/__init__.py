"""From counts to a verdict: estimates, confidence bounds, readout correction and reports."""

from genstab.analysis._analyze import analyze
from genstab.analysis._certify import certify
from genstab.analysis._report import Report

__all__ = ["Report", "analyze", "certify"]
