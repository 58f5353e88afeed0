"""From a plan to a machine: native gates, compiling, placing, devices and export."""
