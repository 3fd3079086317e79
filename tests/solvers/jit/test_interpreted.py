"""The kernels as plain Python, under `NUMBA_DISABLE_JIT=1`."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import solvers
from solvers.jit.interpreted import interpreted
from tests.solvers.jit import seeded_days


def without_jit(cache, *arguments):
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=Path(solvers.__file__).parent.parent,
        env=os.environ | {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": str(cache)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done


def test_repair_and_both_searches_give_the_compiled_plans(tmp_path):
    plans = json.loads(without_jit(tmp_path, "-m", seeded_days.__name__).stdout)
    assert all(plans.values())
    assert plans == seeded_days.plans_by_day()
    assert not list(tmp_path.iterdir()), "nothing may have been compiled"


def test_warming_up_neither_claims_to_compile_nor_marks_the_cache_complete(tmp_path):
    program = (
        "from agent.core.planning.warm_up import warm_up; from solvers.jit import CACHE_FOLDER; "
        "CACHE_FOLDER.mkdir(); warm_up()"
    )
    said = without_jit(tmp_path, "-c", program).stderr
    assert "plain Python" in said
    assert "Compil" not in said
    assert not list(tmp_path.glob("*/*"))


@pytest.mark.parametrize("index", [-1, 3])
def test_an_index_out_of_range_is_an_exception_as_in_compiled_code(index):
    with pytest.raises(IndexError, match=f"no row {index}"):
        interpreted(lambda rows: rows[index])(np.array([5, 6, 7]))


def test_fields_are_python_numbers_and_writes_reach_the_array():
    @interpreted
    def count_flags(rows):
        rows[0].size = rows[0].flag + rows[0].flag
        rows[1] = rows[0]

    rows = np.array([(0, True), (0, False)], [("size", np.int64), ("flag", np.bool_)])
    count_flags(rows)
    assert rows.tolist() == [(2, True), (2, True)]
