"""The template of the link to a case in the RIS."""

import pytest
from pydantic import ValidationError

from schemas.facility import Facility
from tests.support.folded_floor import config


@pytest.mark.parametrize(
    "link",
    ["https://ris.example/e?acc={case}", "http://ris:8080/{case}#x", "ris-viewer:open/{case}"],
)
def test_a_good_one_is_kept(link):
    assert Facility.model_validate(config() | {"case_link": link}).case_link == link


@pytest.mark.parametrize(
    ("link", "why"),
    [
        ("JavaScript:open({case})", "a javascript: link could run script"),
        ("data:text/html,{case}", "a data: link could run script"),
        ("java\tscript:{case}", "no space, backslash or control character"),
        ("ris.example/{case}", "must begin with a scheme"),
        ("ris.example:8080/{case}", "must begin with a scheme"),
        ("{case}", "must begin with a scheme"),
        ("https://ris.example/", "must hold {case}"),
        ("https://ris.example/{accession}", "{case} is the only placeholder"),
        ("https://{case}.example/", "a fixed host"),
        ("https:/{case}", "a fixed host"),
        ("https://ris.example:web/{case}", "a fixed host"),
        ("https://anna:pw@ris.example/{case}", "no user or password"),
    ],
)
def test_a_bad_one_is_refused_with_its_cause(link, why):
    with pytest.raises(ValidationError, match="case_link") as caught:
        Facility.model_validate(config() | {"case_link": link})
    assert why in str(caught.value)


def test_a_file_without_one_is_stored_and_digested_as_before():
    assert "case_link" not in Facility.model_validate(config()).model_dump_json()
