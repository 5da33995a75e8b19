import numpy as np
import scipy.sparse as sp
from hypothesis import given

from solverkit.linalg.equilibration import equilibrate, scaled
from tests.support import random_matrix, seeds


@given(seeds)
def test_every_line_ends_near_one_and_empty_ones_are_left_alone(seed):
    rng = np.random.default_rng(seed)
    units = 10 ** rng.uniform(-5, 5, (20, 1)) * 10 ** rng.uniform(-5, 5, 30)
    A = sp.csc_array(random_matrix(rng, 20, 30, 2).toarray() * units)
    rows, columns = equilibrate(A)
    sizes = np.abs(scaled(A, rows, columns).toarray())
    for factors, largest in ((rows, sizes.max(axis=1)), (columns, sizes.max(axis=0))):
        assert np.all(np.frexp(factors)[0] == 0.5)
        assert np.all(np.where(largest == 0, factors == 1, (largest > 0.2) & (largest < 5)))
