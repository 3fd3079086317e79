"""What holds of every state, whatever its events were."""

from agent.core.state.cases.status import in_use


def assert_sound(state):
    facility = state.facility
    for case in state.cases.values():
        procedure = facility.procedures_by_id[case.procedure]
        for step, run in case.runs.items():
            assert run.start <= min(run.end, state.now)
            assert not run.done or run.end <= state.now
            assert all(case.runs[before].done for before in procedure.earlier[step])
            assert set(run.resources) <= facility.resources_by_id.keys()
            assert len(set(run.resources)) == len(run.resources)
        begun = {index for index, hold in enumerate(procedure.holds) if hold.from_ in case.runs}
        assert case.held.keys() == begun
        assert case.pins.keys() <= procedure.steps_by_id.keys()
    using = {(name, case.id) for case in state.cases.values() for name in in_use(facility, case)}
    assert {(name, case) for name, cases in state.users.items() for case in cases} == using
