"""`slotwise interleave`, and the files that it reads."""

import json
import re

import pytest

from agent.examples.protocols import ExampleProtocol
from agent.studies.interleaving import study
from schemas.protocol import Protocol, Timeline
from tests.support.paths import ROOT

MANUAL = (ROOT / "docs/interleaving.md").read_text(encoding="utf-8")
PAIR = """\
switch_seconds: 1.2
scans:
  - {id: t2, segments: 2, seconds: 10, dead_seconds: 8, limited_by: sar, w_per_kg: 3}
  - {id: dwi, segments: 1, seconds: 4.25}
"""


@pytest.fixture
def pair(tmp_path):
    (tmp_path / "p.yaml").write_text(PAIR)
    return tmp_path / "p.yaml"


def test_json(slotwise, pair):
    assert json.loads(slotwise("interleave", pair, "--json").stdout) == {
        "sequential_seconds": 33.45,
        "seconds": 28,
        "segments": [
            {"scan": "t2", "start": 0, "end": 10},
            {"scan": "dwi", "start": 11.2, "end": 15.45},
            {"scan": "t2", "start": 18, "end": 28},
        ],
    }


def test_the_drawing(slotwise, pair, monkeypatch):
    monkeypatch.setenv("COLUMNS", "36")
    lines = slotwise("interleave", pair).stdout.splitlines()
    assert lines[0].startswith("In turn 0:33.4, interleaved 0:28.0: saves 5.")
    assert lines[2:4] == ["   t2 │██████████        ██████████", "  dwi │           ████▒"]
    assert "SAR, 10-second mean: peak 3.00 W/kg, limit 4 (whole_body, normal)" in lines
    assert "SAR, 6-minute mean: peak 0.17 W/kg, limit 2 (whole_body, normal)" in lines


def test_it_starts_without_the_floor_solver_and_draws_in_ascii_if_it_must(spawn, pair):
    done = spawn(
        "interleave", pair, env={"PYTHONIOENCODING": "ascii", "PYTHONPROFILEIMPORTTIME": "1"}
    )
    assert "t2 |###" in done.stdout
    assert "\\u" not in done.stdout
    assert not re.search(r"\| +(numba|ortools|matplotlib)$", done.stderr, re.M)


def test_the_sweep_and_the_picture(slotwise, pair):
    done = slotwise("interleave", pair, "--sweep", "--json", "--limit", 1.5, "--plot", "p.svg")
    cells = {(c["length_factor"], c["dead_factor"]): c for c in json.loads(done.stdout)["sweep"]}
    assert (len(cells), cells[1, 1]["seconds"], cells[1, 2]["seconds"]) == (25, 28, 36)
    assert cells[0.5, 1]["sequential_seconds"] == 4 * 5 + 3 * 4 + 1.2 + 4.25
    picture = pair.with_suffix(".svg").read_text()
    assert all(words in picture for words in ("dwi", "6-minute mean", "Time saved"))


def test_the_sweep_marks_what_the_limits_rule_out(slotwise, pair):
    pair.write_text("scans: [{id: a, segments: 8, seconds: 4, w_per_kg: 9}]")
    rows = slotwise("interleave", pair, "--sweep").stdout.splitlines()[-3:]
    assert [row.split()[:2] for row in rows] == [
        ["×1", "0.0%"],
        ["×2", "refused"],
        ["×4", "refused"],
    ]


@pytest.mark.parametrize("name", ExampleProtocol)
def test_an_example_is_synthetic_and_saves_time(slotwise, tmp_path, name):
    text = slotwise("interleave", "--example", name).stdout
    assert text.startswith("# A synthetic")
    (tmp_path / "p.yaml").write_text(text)
    result = json.loads(slotwise("interleave", "p.yaml", "--json").stdout)
    assert result["seconds"] < 0.97 * result["sequential_seconds"]


def test_the_mode_decides_what_is_impossible(slotwise, pair):
    pair.write_text(PAIR.replace("w_per_kg: 3", "w_per_kg: 5"))
    done = slotwise("interleave", pair.name, "--json")
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.startswith(
        "p.yaml:3: scans[0].w_per_kg: one segment of scan 't2' alone breaks the 10-second limit"
    )
    for option in (("--mode", "first_level"), ("--limit", 2.5), ("--short-term-factor", 3)):
        assert slotwise("interleave", pair, *option).returncode == 0


def test_a_timeline_that_fails_the_check_is_not_shown(slotwise, pair, monkeypatch):
    monkeypatch.setattr(study, "interleave", lambda *_, **__: Timeline(()))
    done = slotwise("interleave", pair)
    assert (done.returncode, done.stdout) == (1, "")
    assert "failed its check" in done.stderr


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "dead_seconds",
            "dead",
            "3: scans[0].dead: unknown key 'dead'; did you mean 'dead_seconds'",
        ),
        ("segments: 2", "segments: 0", "3: scans[0].segments: must be at least 1, not 0"),
        ("4.25", "0", "4: scans[1].seconds: must be at least 0.001, not 0"),
        ("4.25", "4, split: never", "4: scans[1].split: must be true or false, not 'never'"),
        ("id: dwi", "id: t2", "4: scans[1].id: scan 't2' is already given at scans[0].id"),
        ("4.25", "4, limited_by: SAR", "4: scans[1].limited_by: 'SAR' is spelt 'sar' in"),
        ("4.25", "4, after: [t22]", "4: scans[1].after[0]: unknown scan 't22'; did you mean 't2'?"),
        ("kg: 3", "kg: 3, after: [dwi]", "3: scans[0].after[0]: scan 'dwi' must be listed before"),
        ("1.2", "1\nswitches: [{from: t2, to: x, seconds: 1}]", "2: switches[0].to: unknown scan"),
        ("1.2", "1\nswitches: [{from: t2, to: t2, seconds: 1}]", "2: switches[0]: must name two"),
        (
            "1.2",
            "1\nswitches: [&s {from: t2, to: dwi, seconds: 1}, *s]",
            "2: switches[1]: this pair is already given at switches[0]",
        ),
        (
            "4.25}",
            "4, limited_by: sar}\nrecoveries: [{of: t2, during: dwi, seconds: 1}]",
            "5: recoveries[0].during: scan 'dwi' is also limited by 'sar'",
        ),
        ("scans", "procedures", " this is a facility"),
    ],
)
def test_a_mistake_has_its_line_key_and_cause(slotwise, pair, old, new, message):
    pair.write_text(PAIR.replace(old, new))
    done = slotwise("interleave", pair.name)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.startswith(f"p.yaml:{message}")


@pytest.mark.parametrize("option", [("--plot", "p.txt"), ("--limit", "nan"), ("--method", "x")])
def test_a_wrong_option(slotwise, pair, option):
    assert slotwise("interleave", pair, *option).returncode == 2


def test_the_manual_names_every_key_and_its_example_runs(slotwise, pair):
    schema = Protocol.model_json_schema()
    keys = {key for part in (schema, *schema["$defs"].values()) for key in part["properties"]}
    assert {key for key in keys if f"`{key}`" not in MANUAL} == set()
    pair.write_text(re.findall(r"```yaml\n(.*?)```", MANUAL, re.S)[0])
    assert "saves" in slotwise("interleave", pair).stdout
