"""Krylov back ends, for problems whose factor does not fit or does not pay."""
