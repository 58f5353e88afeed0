import itertools

import pytest

import genstab as gs


@pytest.fixture
def read(tmp_path):
    """Load text or bytes as a file."""

    def read(content, **options):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return gs.io.load(path, **options)

    return read


@pytest.fixture
def refusal(read):
    """The one line with which the content is refused."""

    def refusal(content, error=gs.GenstabError, **options):
        with pytest.raises(error) as caught:
            read(content, **options)
        assert "\n" not in str(caught.value)
        assert len(str(caught.value)) < 500
        return str(caught.value)

    return refusal


@pytest.fixture
def saved(tmp_path):
    """Save a value under a new name, and return its path."""
    numbers = itertools.count()

    def saved(value, suffix=".json"):
        path = tmp_path / f"saved{next(numbers)}{suffix}"
        gs.io.save(value, path)
        return path

    return saved
