"""The usual keys."""

import numpy as np

from procedures.assessments.statistical.fitting.keys import keys_by_age


def test_sparse_ages_share_a_key():
    assert keys_by_age(np.array([9, 9, 9, 9]), 5) == (5, 6, 7, 7)
    assert keys_by_age(np.array([0, 9, 9, 9, 1])) == (0, 0, 1, 1, 1)
    assert keys_by_age(np.array([2])) == (0,)
