"""From the evidence on criteria to claims, and the report that states them."""
