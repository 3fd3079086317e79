"""The reference of the facility file keeps up with the schema."""

import re

from schemas.facility import Facility
from schemas.facility.tracers import HALF_LIFE_MINUTES
from streams.files.facility import check_facility
from tests.support.paths import ROOT

PAGES = {page.stem: page.read_text(encoding="utf-8") for page in ROOT.glob("docs/facility*.md")}
REFERENCE = "".join(PAGES.values())


def test_it_names_every_key_and_nuclide():
    schema = Facility.model_json_schema()
    keys = {key for part in (schema, *schema["$defs"].values()) for key in part["properties"]}
    assert {name for name in (*keys, *HALF_LIFE_MINUTES) if f"`{name}`" not in REFERENCE} == set()


def test_its_example_passes_without_a_warning(tmp_path):
    example = re.findall(r"```yaml\n(.*?)```", PAGES["facility"], re.S)[0]
    (tmp_path / "south.yaml").write_text(example)
    facility, warnings = check_facility(tmp_path / "south.yaml")
    assert (facility.id, warnings) == ("south", [])
