import gzip
import json
import subprocess
import sys

import pytest

from datasets import SAMPLES
from solverkit.cli import main
from tests.support import ROOT

DIET, WORKSHOP = str(SAMPLES / "diet.mps"), str(SAMPLES / "workshop.mps")


def test_solve_prints_the_table_the_summary_and_a_short_solution(capsys):
    assert main(["solve", DIET]) == 0
    out = capsys.readouterr().out
    for text in ("dual objective", "optimal", "objective   3.912847", "residuals", "time", "oats"):
        assert text in out


def test_json_is_one_object_a_file_and_a_bad_file_loses_no_other(capsys):
    assert main(["solve", "--json", DIET, "absent.mps", WORKSHOP]) == 2
    out, err = capsys.readouterr()
    diet, absent, workshop = map(json.loads, out.splitlines())
    assert (diet["status"], absent["status"]) == ("optimal", "error")
    assert workshop["objective"] == pytest.approx(3208.923077)
    assert err == "solverkit: error: absent.mps: No such file or directory\n"


@pytest.mark.parametrize(
    ("flags", "status"),
    [(["--max-iter", "1"], 5), (["--time-limit", "0"], 5), (["--threads", "0"], 2)],
)
def test_exit_statuses(flags, status):
    assert main(["solve", "--quiet", DIET, "--no-presolve", *flags]) == status


@pytest.mark.parametrize(("sample", "status"), [("shortage.mps", 3), ("arbitrage.mps", 4)])
def test_verdicts_have_their_exit_statuses_and_strict_json(sample, status, capsys):
    assert main(["solve", "--json", str(SAMPLES / sample)]) == status
    assert json.loads(capsys.readouterr().out)["objective"] is None


def test_explain_gives_the_conflict_and_what_must_give(capsys):
    assert main(["solve", "--explain", str(SAMPLES / "shortage.mps")]) == 3
    out = capsys.readouterr().out
    assert "cannot all hold" in out
    assert "must give by" in out
    main(["solve", "--explain", "--json", str(SAMPLES / "shortage.mps")])
    assert json.loads(capsys.readouterr().out)["conflict"]["minimal"] is True


def test_a_bad_file_is_one_message_with_its_line(tmp_path, capsys):
    file = tmp_path / "bad.mps"
    file.write_text("NAME\nROWS\n N cost\nCOLUMNS\n x cost one\nENDATA\n")
    assert main(["solve", str(file)]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert "bad.mps, line 5" in err


def test_the_module_runs_on_compressed_standard_input():
    command = [sys.executable, "-m", "solverkit", "solve", "--json", "-"]
    packed = gzip.compress((SAMPLES / "diet.mps").read_bytes())
    done = subprocess.run(command, input=packed, capture_output=True, check=True, cwd=ROOT)
    assert json.loads(done.stdout)["objective"] == pytest.approx(3.9128472079)
