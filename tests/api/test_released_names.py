"""Every name that a release has exported can still be imported from the same place."""

from importlib import import_module

import pytest

from algorithms.runtime.memory import total_memory

ALGORITHMS = """
    Context ConvexConstraint LinearConstraints Problem Solution Strategy Unsupported assess
    best_response collusion compress evaluate explain from_openspiel load_solution load_table refine
    sample save_solution save_table solve to_openspiel verify
"""
RELEASED = {
    "algorithms": ALGORITHMS,
    "games": "Game InputError State export from_states load",
    "harness": "bench",
    "reports": "load",
    "teamgames": ALGORITHMS + "Game InputError State __version__ bench export load parts report",
    "teamgames.parts": """
        DagMaster ExactOracle HeuristicOracle Master MipOracle NormalFormMaster Oracle Pricing
        Restricted Side TermGame TwoSidedMaster generate random_plan reduce self_play
    """,
}


@pytest.mark.parametrize("package", RELEASED)
def test_every_released_export_imports(package):
    module, names = import_module(package), RELEASED[package].split()
    assert [name for name in names if not hasattr(module, name)] == []
    assert set(names) <= set(module.__all__)


def test_copies_of_the_released_slurm_template_still_find_the_memory():
    names = {}
    exec("from algorithms.running.memory import *", names)
    assert names["total_memory"] is total_memory
