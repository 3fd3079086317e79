"""Other ways to solve a plain job shop, each with both cores: PyJobShop, and CP-SAT alone."""

from itertools import pairwise

from benchmarks.offline import OfflineDay
from schemas.plan import Plan
from solvers.floor.cpsat.whole_day import solve_whole
from solvers.floor.problem import Placement, Route
from solvers.floor.solver import FloorSolver
from solvers.stop import Stop

CORES = 2


def hinted_cpsat(day: OfflineDay, seconds: float) -> Plan:
    """The whole day in one model, with the repair's plan as a complete hint."""
    problem = day.problem()
    hint = FloorSolver(problem).repair()
    return day.checked(
        solve_whole(problem, Stop.after(seconds), incumbent=hint, workers=CORES).routes
    )


def pyjobshop(day: OfflineDay, seconds: float) -> Plan | None:
    """For chains of steps on one resource each, in whole minutes. None if it finds nothing."""
    try:
        from pyjobshop import Model
    except ImportError:
        raise SystemExit(
            "this peer needs: pip install -c constraints.txt -e '.[benchmarks]'"
        ) from None

    problem, model = day.problem(), Model()
    opens = min(visit.release for visit in problem.visits)
    names = [resource.id for resource in day.facility.resources]
    machines = {name: model.add_machine() for name in names}
    for visit in problem.visits:
        job = model.add_job(release_date=(visit.release - opens) // 60)
        tasks = [model.add_task(job) for _ in visit.procedure.steps]
        for task, step in zip(tasks, visit.procedure.steps, strict=True):
            assert isinstance(step.minutes, dict)
            for name, minutes in step.minutes.items():
                model.add_mode(task, machines[name], int(minutes))
        for before, after in pairwise(tasks):
            model.add_end_before_start(before, after)
    costs = day.facility.objective
    model.set_objective(weight_makespan=int(costs.makespan), weight_total_flow_time=int(costs.flow))
    found = model.solve(time_limit=seconds, display=False, num_workers=CORES).best.tasks
    if not found:
        return None
    placements = (
        Placement(opens + 60 * task.start, opens + 60 * task.end, (names[task.resources[0]],))
        for task in found
    )
    return day.checked(
        {
            visit.id: Route({step.id: next(placements) for step in visit.procedure.steps}, {})
            for visit in problem.visits
        }
    )
