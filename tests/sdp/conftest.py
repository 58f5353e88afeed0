import json

import pytest

from genstab.designs._saving import from_record, to_record


@pytest.fixture
def reread():
    """A design after a trip through JSON, with any keys of its record replaced."""

    def trip(design, **changes):
        return from_record(
            type(design), design.state, json.loads(json.dumps(to_record(design))) | changes
        )

    return trip
