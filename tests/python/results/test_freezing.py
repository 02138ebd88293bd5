"""Results stay immutable, and their pickles name nothing private."""

import copy
import pickle

import numpy as np
import pytest

import cascadence as cc
import release


def arrays_in(value):
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from arrays_in(item)
    elif type(value).__name__ in cc.__all__:
        yield from arrays_in(release.attributes(value))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_arrays_are_read_only_before_and_after_pickling():
    made = release.samples()
    stored = pickle.dumps(made, 4)
    assert b"cascadence._" not in stored
    for objects in (made, pickle.loads(stored), copy.deepcopy(made)):
        assert len(list(arrays_in(objects))) > 100
        assert [
            name
            for name, value in objects.items()
            if any(a.flags.writeable for a in arrays_in(value))
        ] == []
