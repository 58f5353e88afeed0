"""How a report's error probability is shared out. The shares add up to 1.

Claims that are a yes or a no get the most. An amount moves only with the logarithm of its share.
"""

MAIN_SHARE = 0.8  # the design's own criteria
CONNECTED_SHARE = 0.035  # full inseparability from windows
LINKS_SHARE = 0.025  # single links and windows
UNIONS_SHARE = 0.025  # depth from unions of windows
PATHS_SHARE = 0.005  # depth from paths
NEGATIVITY_SHARE = 0.005  # the negativities of all links together

WINDOWS_SHARE = CONNECTED_SHARE + LINKS_SHARE + UNIONS_SHARE + PATHS_SHARE
"""A design with many criteria has no windows, and names its links with this."""
CLAIMS_SHARE = MAIN_SHARE + WINDOWS_SHARE + NEGATIVITY_SHARE
"""All that `judge` spends."""

UPPER_SHARE = 0.005  # the upper bound on the fidelity
IMBALANCE_SHARE = 0.02  # the bound on unequal readout errors that raw claims use
CORRECTED_SHARE = 0.08  # all of the corrected report
