import signal

pytest_plugins = ["tests.support.commands"]

# A shell ignores SIGINT for a job in the background, and our commands would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_sessionstart(session):
    """Compile once for all workers, so that no command under test says that it is compiling."""
    if not hasattr(session.config, "workerinput"):
        from agent.core.planning.engine import warm_up

        warm_up()
