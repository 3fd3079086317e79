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
from harness.faults.testbed import Scene

_SEARCHES = ("--tabu-ms", 20, "--cpsat-ms", 0)


class Ground(StrEnum):
    JOURNAL = "journal"
    BROKER = "broker"
    CLUSTER = "cluster"


_FAULTS: dict[Ground, dict[Fault, int]] = {
    Ground.JOURNAL: {
        embedded.kill: 24,
        embedded.kill_while_recovering: 6,
        embedded.sigterm: 6,
        embedded.second_process: 4,
        embedded.full_disk: 6,
        embedded.kill_on_a_full_disk: 3,
        embedded.sigterm_on_a_full_disk: 3,
    },
    Ground.BROKER: {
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
    Ground.CLUSTER: {
        kafka.lose_one_broker: 4,
        kafka.kill_one_of_two: 1,
        kafka.freeze_past_the_session: 1,
        kafka.sigterm: 1,
    },
}


@asynccontextmanager
async def _scene(ground: Ground, folder: Path, seed: int) -> AsyncIterator[Scene]:
    if ground == Ground.JOURNAL:
        with small_disk(folder / "disk", megabytes=128) as disk:
            async with embedded.embedded_scene(folder, disk, seed, _SEARCHES) as scene:
                yield scene
    else:
        with running_cluster(3 if ground == Ground.CLUSTER else 1) as brokers:
            async with kafka.kafka_scene(folder, brokers, "slotwise", seed, _SEARCHES) as scene:
                yield scene


async def _run(ground: Ground, faults: list[Fault], seed: int) -> bool:
    folder = Path(tempfile.mkdtemp(prefix="slotwise-faults-"))
    async with _scene(ground, folder, seed) as scene:
        problems = await campaign(scene, faults)
    evidence = scene.evidence.values()
    kinds = (f"{n} {fault.__name__.replace('_', ' ')}" for fault, n in Counter(faults).items())
    print(
        f"{ground}: {len(faults)} faults ({', '.join(kinds)})\n"
        f"  {sum(len(each.acknowledged) for each in evidence):,} events acknowledged, "
        f"{sum(len(each.misplaced) for each in evidence):,} forwarded, "
        f"{sum(len(each.dead_letters) for each in evidence):,} dead letters, "
        f"{sum(len(each.plans) for each in evidence):,} plans\n"
        f"  {len(problems)} broken promises; target 0: {verdict(not problems)}",
        flush=True,
    )
    if problems:
        print(*problems[:20], f"The workers' logs are in {folder}", sep="\n")
    else:
        shutil.rmtree(folder)
    return not problems


def main(
    only: Annotated[list[Ground] | None, typer.Option(help="Run just these parts.")] = None,
    once: Annotated[bool, typer.Option("--once", help="One fault of each kind.")] = False,
    seed: int = 0,
) -> None:
    logging.basicConfig(level=logging.CRITICAL, format="%(asctime)s %(message)s", datefmt="%X")
    logging.getLogger("benchmarks").setLevel(logging.INFO)
    kept = []
    for ground in only or Ground:
        faults = list(_FAULTS[ground] if once else Counter(_FAULTS[ground]).elements())
        try:
            kept.append(asyncio.run(_run(ground, faults, seed)))
        except CannotMount as error:
            raise SystemExit(str(error)) from None
    raise SystemExit(not all(kept))


if __name__ == "__main__":
    typer.run(main)
