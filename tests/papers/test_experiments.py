"""Small seeded versions of the papers' experiments."""

import json
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import cv2
import pytest
from conftest import need
from runs import rtattn

from rtattn.papers.itti_koch.experiment import scan_landscape
from rtattn.papers.outcome import ExperimentOptions


@pytest.mark.long
@pytest.mark.parametrize("name", ["itti_koch", "walther", "wilson_cowan", "saim"])
def test_each_claim_is_reproduced_and_drawn(name):
    outcome = import_module(f"rtattn.papers.{name}.experiment").run(ExperimentOptions(quick=True))
    judged = [finding for finding in outcome.findings if finding.holds is not None]
    assert len(outcome.findings) >= 5 and judged
    assert [finding for finding in judged if not finding.holds] == []
    need(find_spec("matplotlib"), "the plots extra")
    from matplotlib.figure import Figure

    outcome.draw(figure := Figure())
    assert sum(bool(axes.lines) for axes in figure.axes) >= 1 and json.dumps(outcome.numbers)


@pytest.mark.long
def test_the_command_writes_the_figure_and_the_numbers_beside_the_claims():
    need(find_spec("matplotlib"), "the plots extra")
    result = rtattn("experiment", "quiles", "--quick", "--out", "results")
    assert result.stdout.count("reproduced") == 5 and "paper: 1, 2, 3" in result.stdout
    findings = json.loads(Path("results/quiles.json").read_text())["findings"]
    assert [finding["holds"] for finding in findings] == [True] * 5
    assert cv2.imread("results/quiles.png").std() > 10
    assert "did you mean 'walther'" in rtattn("experiment", "walter").stderr


def test_at_full_resolution_a_tiny_target_is_found():
    assert scan_landscape(3072, 2048).found_at <= 5
