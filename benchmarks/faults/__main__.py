"""Over a hundred faults: on the journal, on one Kafka broker, and on three."""

import asyncio
import logging
import shutil
import tempfile
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from benchmarks.offline import verdict
from deploy.kafka.throwaway import running_cluster
from harness.faults import embedded, kafka
from harness.faults.campaign import Fault, campaign
from harness.faults.disk import CannotMount, small_disk
from harness.faults.testbed import FaultTestbed

_SEARCHES = ("--tabu-ms", 20, "--cpsat-ms", 0)


class Backend(StrEnum):
    """What the service stores its data on: a journal, one Kafka broker, or three."""

    JOURNAL = "journal"
    BROKER = "broker"
    CLUSTER = "cluster"


_FAULTS: dict[Backend, dict[Fault, int]] = {
    Backend.JOURNAL: {
        embedded.kill: 24,
        embedded.kill_while_recovering: 6,
        embedded.sigterm: 6,
        embedded.second_process: 4,
        embedded.full_disk: 6,
        embedded.kill_on_a_full_disk: 3,
        embedded.sigterm_on_a_full_disk: 3,
    },
    Backend.BROKER: {
        kafka.kill_one_of_two: 8,
        kafka.kill_all: 3,
        kafka.kill_during_a_rebalance: 3,
        kafka.join: 8,
        kafka.sigterm: 8,
        kafka.freeze_past_the_session: 4,
        kafka.freeze_briefly: 4,
        kafka.recover_after_compaction: 2,
        kafka.restart_the_broker: 3,
    },
    Backend.CLUSTER: {
        kafka.lose_one_broker: 4,
        kafka.kill_one_of_two: 1,
        kafka.freeze_past_the_session: 1,
        kafka.sigterm: 1,
    },
}


@asynccontextmanager
async def _testbed(backend: Backend, folder: Path, seed: int) -> AsyncIterator[FaultTestbed]:
    if backend == Backend.JOURNAL:
        with small_disk(folder / "disk", megabytes=128) as disk:
            async with embedded.embedded_testbed(folder, disk, seed, _SEARCHES) as testbed:
                yield testbed
    else:
        with running_cluster(3 if backend == Backend.CLUSTER else 1) as brokers:
            async with kafka.kafka_testbed(folder, brokers, "slotwise", seed, _SEARCHES) as testbed:
                yield testbed


async def _run(backend: Backend, faults: list[Fault], seed: int) -> bool:
    folder = Path(tempfile.mkdtemp(prefix="slotwise-faults-"))
    async with _testbed(backend, folder, seed) as testbed:
        problems = await campaign(testbed, faults)
    trails = testbed.trails.values()
    kinds = (f"{n} {fault.__name__.replace('_', ' ')}" for fault, n in Counter(faults).items())
    print(
        f"{backend}: {len(faults)} faults ({', '.join(kinds)})\n"
        f"  {sum(len(each.acknowledged) for each in trails):,} events acknowledged, "
        f"{sum(len(each.misplaced) for each in trails):,} forwarded, "
        f"{sum(len(each.dead_letters) for each in trails):,} dead letters, "
        f"{sum(len(each.plans) for each in trails):,} plans, "
        f"{sum(len(each.day_entries) for each in trails):,} day entries\n"
        f"  {len(problems)} broken promises; target 0: {verdict(not problems)}",
        flush=True,
    )
    if problems:
        print(*problems[:20], f"The workers' logs are in {folder}", sep="\n")
    else:
        shutil.rmtree(folder)
    return not problems


def main(
    only: Annotated[list[Backend] | None, typer.Option(help="Run just these parts.")] = None,
    once: Annotated[bool, typer.Option("--once", help="One fault of each kind.")] = False,
    seed: int = 0,
) -> None:
    logging.basicConfig(level=logging.CRITICAL, format="%(asctime)s %(message)s", datefmt="%X")
    logging.getLogger("harness").setLevel(logging.INFO)
    passed = []
    for backend in only or Backend:
        faults = list(_FAULTS[backend] if once else Counter(_FAULTS[backend]).elements())
        try:
            passed.append(asyncio.run(_run(backend, faults, seed)))
        except CannotMount as error:
            raise SystemExit(str(error)) from None
    raise SystemExit(not all(passed))


if __name__ == "__main__":
    typer.run(main)
