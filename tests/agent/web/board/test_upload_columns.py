"""What the board says of a RIS export before it imports it."""

from playwright.sync_api import expect

from tests.agent.web.board.clinic import booking

EXPORT = b"""\
Accession,<i>Patient</i>,Exam,Scheduled,Status
A,Ada Example,ct,2026-03-02 09:30,Cancelled
B,Bo Example,ct,2026-03-02 10:00,<b>Odd</b>
C,Cy Example,ct,2026-03-02 11:00,No show
"""


def test_the_columns_and_the_cancellations_are_shown_first(clinic, visit):
    clinic.start()
    clinic.send(booking("A", "09:30"))
    screen = visit()
    screen.press("Upload bookings")
    file = {"name": "ris.csv", "mimeType": "text/csv", "buffer": EXPORT}
    screen.dialog.get_by_label("File", exact=True).set_input_files(file)
    for words in (
        "1 new, 0 changed, 0 unchanged, 1 cancelled, 1 left out",
        "Columns read: Accession as case, Exam as procedure, Scheduled as appointment, Status",
        "Columns ignored: <i>Patient</i>",
        "'<b>Odd</b>' is not a known status",
        "Row 2: 'A' is cancelled, and leaves the plan",
    ):
        expect(screen.dialog).to_contain_text(words)
    assert clinic.state().cases["A"].status == "booked"
    screen.press("Import")
    screen.said("Imported ris.csv")
    assert clinic.state().cases["A"].status == "cancelled"
