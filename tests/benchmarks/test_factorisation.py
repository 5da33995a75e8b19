import sys

from benchmarks import factorisation
from datasets import SAMPLES
from tests.support import needs_cholmod


@needs_cholmod
def test_it_compares_the_samples(capsys, monkeypatch):
    monkeypatch.setattr(factorisation, "SECONDS", 0.0)
    assert factorisation.main([str(SAMPLES)]) == 0
    assert "factor: solverkit / CHOLMOD" in capsys.readouterr().out


def test_it_says_what_to_install(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "sksparse.cholmod", None)
    assert factorisation.main([str(SAMPLES)]) == 2
    assert "scikit-sparse" in capsys.readouterr().err
