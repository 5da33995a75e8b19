import shutil

import highspy
import pytest

from benchmarks.cases import read_references
from datasets import SAMPLES

REFERENCES = read_references(SAMPLES / "reference.csv")
FILES = sorted(SAMPLES.glob("*.[mq]ps"))


def test_every_sample_has_a_reference():
    assert {path.stem for path in FILES} == set(REFERENCES)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_highs_agrees_with_the_reference(path, tmp_path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    copy = shutil.copy(path, tmp_path / "model.mps")  # HiGHS goes by the suffix
    assert highs.readModel(str(copy)) == highspy.HighsStatus.kOk
    highs.run()

    reference = REFERENCES[path.stem]
    assert highs.modelStatusToString(highs.getModelStatus()).lower() == reference.status
    if reference.status == "optimal":
        assert highs.getObjectiveValue() == pytest.approx(reference.objective, rel=1e-9)
