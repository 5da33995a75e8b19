"""Work on a Dask cluster: batches of problems, and one block-structured problem."""

from solverkit.distributed.block_schur import BlockSchur

__all__ = ["BlockSchur"]
