import re

from agent.core.state import limits as floor
from agent.service.previews import process
from agent.web.access import limits as http
from agent.web.routes import events, previews
from schemas import mistakes, parsing
from streams.dicom import guards
from streams.dicom import server as dicom
from streams.files import document
from streams.files.bookings import archive, options
from streams.hl7 import frames, message
from streams.hl7 import server as hl7
from streams.kafka import topics
from tests.support.paths import ROOT

# In the order of the table.
LIMITS = [
    [parsing.MAX_EVENT_BYTES],
    [parsing.MAX_NESTING],
    [http.MAX_BODY_BYTES],
    [http.MAX_PREVIEW_BYTES],
    [http.MAX_SIGN_IN_BYTES],
    [http.MAX_HEADER_BYTES, http.MAX_HEADERS, http.MAX_URL_BYTES],
    [events.MAX_EVENTS, previews.MAX_WHAT_IF_EVENTS],
    *([r.per_second, r.burst] for r in (http.EVENT_POSTS, http.PREVIEWS, http.OTHER_REQUESTS)),
    [process._MAX_WAITING],
    [http.MAX_STREAMS],
    [http.BODY_SECONDS],
    [http.IDLE_SECONDS],
    [http.STALL_SECONDS, 2 * http.STALL_SECONDS],
    [floor.MAX_CASES, floor.SPARE_FOR_EMERGENCIES],
    [floor.MAX_ALIASES],
    [floor.MAX_HELD],
    [floor.MAX_OUTAGES],
    [floor.MAX_BATCHES],
    [topics.MAX_STATE_BYTES],
    [document.MAX_BYTES, document.MAX_VALUES, document.MAX_NESTING],
    [mistakes.MAX_MISTAKES],
    [options.MAX_FILE_BYTES, options.MAX_BOOKINGS, options.MAX_ROWS],
    [archive.MAX_UNPACKED_BYTES, archive.MAX_PARTS, archive.MAX_TAGS],
    [frames.MAX_FRAME_BYTES, message.MAX_SEGMENTS, hl7.MAX_CONNECTIONS],
    [guards.MAX_PDU_BYTES, dicom.MAX_ASSOCIATIONS],
]


def numbers_in(cell):
    found = re.findall(r"(\d[\d,]*)( MiB)?", cell)
    return [int(digits.replace(",", "")) * (2**20 if unit else 1) for digits, unit in found]


def test_the_table_states_the_limits_that_hold():
    page = (ROOT / "docs/security.md").read_text()
    rows = re.findall(r"^\| .+? \| (\d.*?) \|", page.partition("## Limits")[2], re.MULTILINE)
    assert list(map(numbers_in, rows)) == LIMITS
