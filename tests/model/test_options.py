import pytest

import solverkit as sk


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"timelimit": 1}, "unknown option 'timelimit': did you mean 'time_limit'"),
        ({"kkt": "shur"}, "did you mean 'schur'"),
        ({"tol": 0}, "tol is 0"),
        ({"tol": float("nan")}, "tol is nan"),
        ({"tol": None}, "tol is None"),
        ({"abs_tol": -1}, "abs_tol is -1"),
        ({"time_limit": -1}, "time_limit is -1"),
        ({"max_iter": 1.5}, "max_iter is 1.5"),
        ({"threads": 0}, "threads is 0"),
        ({"relax": "no"}, "relax is 'no'"),
        ({"callback": 3}, "callback is 3"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(sk.InputError, match=message):
        sk.solve(sk.Problem([1], lower=0), **options)
