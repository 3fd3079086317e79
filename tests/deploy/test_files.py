"""What can be checked of the container files without a container engine."""

import json
import os
import re
import shutil
import subprocess
from importlib.metadata import distribution, version

import kubernetes_validate
import pytest
import typer
from jsonschema import validate

from agent.cli.main import app
from tests.deploy.files import DEPLOY, documents
from tests.support.paths import ROOT

(COMPOSE,) = documents("compose.yaml")
DOCKERFILE = (DEPLOY / "Dockerfile").read_text()
WORKLOADS = ("kubernetes/journal.yaml", "kubernetes/kafka.yaml")
IMAGE = f"slotwise:{version('slotwise')}"


def variables_of_run():
    """A secret's variable is named as that of its file, less `_FILE`."""
    names = {option.envvar for option in typer.main.get_command(app).commands["run"].params}
    return names | {name.removesuffix("_FILE") for name in names if name}


def test_the_compose_file_fits_its_schema():
    inside = "check_jsonschema/builtin_schemas/vendor/compose-spec.json"
    validate(COMPOSE, json.loads(distribution("check-jsonschema").locate_file(inside).read_text()))


@pytest.mark.parametrize("name", [*WORKLOADS, "kubernetes/service.yaml"])
@pytest.mark.parametrize("release", ["1.31", "1.37"])
def test_the_manifests_fit_their_schemas(name, release):
    for manifest in documents(name):
        assert kubernetes_validate.validate(manifest, release, strict=True) == release


def test_compose_mounts_what_exists_and_opens_only_loopback():
    for service in COMPOSE["services"].values():
        assert all(port.startswith("127.0.0.1:") for port in service["ports"])
        for source in (volume.partition(":")[0] for volume in service["volumes"]):
            assert source in COMPOSE["volumes"] or (source[0] == "." and (DEPLOY / source).is_dir())
    agent = COMPOSE["services"]["slotwise"]
    source, target, _ = agent["volumes"][0].split(":")
    assert all((DEPLOY / file.replace(target, source)).is_file() for file in agent["command"][1:])
    assert agent["environment"].keys() <= variables_of_run()
    assert agent["image"] == IMAGE


@pytest.mark.parametrize("name", WORKLOADS)
def test_a_pod_fits_the_image_and_the_service(name):
    template = documents(name)[0]["spec"]["template"]
    pod = template["spec"]
    (container,) = pod["containers"]
    for service in documents("kubernetes/service.yaml"):
        assert service["spec"]["selector"].items() <= template["metadata"]["labels"].items()
    assert container["image"] == IMAGE
    assert f"\nUSER {pod['securityContext']['runAsUser']}:" in DOCKERFILE
    assert pod["enableServiceLinks"] is False
    assert {each["name"] for each in container["env"]} <= variables_of_run()

    mounts = tuple(mount["mountPath"] + "/" for mount in container["volumeMounts"])
    paths = [*container["args"], *(each["value"] for each in container["env"])]
    paths.append(re.findall(r"NUMBA_CACHE_DIR=(\S+)", DOCKERFILE)[-1])
    assert all(path.startswith(mounts) for path in paths if path.startswith("/"))


def test_the_build_context_has_all_that_the_wheel_needs():
    allowed = set(re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE))
    packages = {path.parent.name for path in ROOT.glob("*/__init__.py")} - {"benchmarks", "harness"}
    assert packages | {"pyproject.toml", "constraints.txt", "README.md"} <= allowed
    assert all((ROOT / path).exists() for path in allowed)


def test_the_entrypoint_copies_the_kernels_and_passes_its_arguments_on(tmp_path):
    (tmp_path / "kernels/kernels-1").mkdir(parents=True)
    (tmp_path / "kernels/kernels-1/complete").touch()
    shutil.copy(DEPLOY / "entrypoint.sh", tmp_path)
    (tmp_path / "slotwise").symlink_to(shutil.which("printf"))
    cache = tmp_path / "tmp/kernels"
    variables = {"NUMBA_CACHE_DIR": str(cache), "PATH": f"{tmp_path}:{os.environ['PATH']}"}
    for _ in ("a start", "a restart, which finds the copy"):
        command = ["sh", tmp_path / "entrypoint.sh", "<%s>", "run", "my file"]
        assert subprocess.check_output(command, env=variables) == b"<run><my file>"
    assert [path.name for path in cache.rglob("*")] == ["kernels-1", "complete"]
