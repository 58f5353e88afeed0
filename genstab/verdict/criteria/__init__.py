"""The seam between witnesses and statistics: criteria, and the designs that supply them."""
