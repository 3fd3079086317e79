import pytest

from agent.examples import Example
from tests.support.north import NORTH, edited


def test_check_passes_the_example_of_the_contract(slotwise):
    done = slotwise("check", NORTH)
    assert done.returncode == 0
    assert done.stdout == f"{NORTH}: ok: facility north has 7 resources, 1 procedure, 1 tracer\n"
    assert done.stderr.startswith(f"{NORTH}:9: warning: resources[0].changeover.pairs[0].from: ")


def test_check_goes_through_every_file_and_fails_if_one_does(slotwise, tmp_path):
    edited(tmp_path, {"overtime_minutes": "overtime", "until: scan": "until: scna"}, "bad.yaml")
    done = slotwise("check", "bad.yaml", "gone.yaml", Example.CT.facility_file)
    assert done.returncode == 1
    assert done.stderr.splitlines() == [
        "bad.yaml:8: resources[0].overtime: unknown key 'overtime'; "
        "did you mean 'overtime_minutes'?",
        "bad.yaml:31: procedures[0].holds[0].until: unknown step 'scna'; did you mean 'scan'?",
        "gone.yaml: cannot be read: no such file or directory",
    ]
    assert "ok: facility ct" in done.stdout


def test_check_prints_an_id_that_the_terminal_has_no_letters_for(spawn, tmp_path):
    path = edited(tmp_path, {"id: north": "id: 北"})
    done = spawn("check", path, env={"PYTHONIOENCODING": "cp1252"})
    assert (done.returncode, r"facility \u5317 has" in done.stdout) == (0, True)


def test_init_writes_examples_that_pass_without_a_warning(slotwise, tmp_path):
    for kind in Example:
        assert slotwise("init", kind).returncode == 0
        assert (tmp_path / f"{kind}-day.jsonl").read_bytes() == kind.day_file.read_bytes()
    done = slotwise("check", "ct.yaml", "mri.yaml", "pet.yaml", "proton.yaml")
    assert (done.returncode, done.stderr) == (0, "")


def test_init_makes_the_folder_and_says_what_to_do_next(slotwise, tmp_path):
    done = slotwise("init", "pet", "my site/a")
    assert "slotwise plan 'my site/a/pet.yaml' 'my site/a/pet-day.jsonl'" in done.stdout
    assert (tmp_path / "my site/a/pet.yaml").read_text().startswith("# A PET department")


def test_init_writes_nothing_if_a_file_is_in_the_way_unless_forced(slotwise, tmp_path):
    mine = tmp_path / "ct-day.jsonl"
    mine.write_text("mine")
    done = slotwise("init", "ct")
    assert done.returncode == 1
    assert done.stderr == "slotwise: will not overwrite ct-day.jsonl without --force\n"
    assert (list(tmp_path.iterdir()), mine.read_text()) == ([mine], "mine")
    assert slotwise("init", "ct", "--force").returncode == 0
    assert mine.read_bytes() == Example.CT.day_file.read_bytes()


def test_init_refuses_an_unknown_kind_and_a_file_for_a_folder(slotwise):
    assert slotwise("init", "xray").returncode == 2
    assert slotwise("init", "ct", NORTH).stderr == f"slotwise: {NORTH} is not a folder\n"


@pytest.mark.parametrize("arguments", [("--help",), ("check", NORTH), ("init", "ct")])
def test_light_commands_import_nothing_heavy(spawn, arguments):
    imported = spawn.packages_imported(*arguments)
    assert "typer" in imported
    assert not imported & {"numba", "numpy", "ortools", "faust", "aiohttp", "kafka"}
