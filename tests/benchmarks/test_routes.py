from benchmarks.routes import main
from datasets import SAMPLES


def test_every_model_gets_a_row_and_only_the_solved_ones_count(capsys):
    assert main([str(SAMPLES), "--routes", "schur", "augmented"]) == 0
    out = capsys.readouterr().out
    assert "shortage" in out
    assert "on the 3 of 5 that it solved" in out
