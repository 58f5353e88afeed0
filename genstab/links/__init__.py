"""Link tests: full inseparability of any state, from pairs that are entangled given the others."""

from genstab.links._design import design
from genstab.links._learn import learn
from genstab.links._tests import LinkTests

__all__ = ["LinkTests", "design", "learn"]
