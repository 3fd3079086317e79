import pytest

from streams.files.bookings.options import DateOrder
from tests.support.sheets import HEADER, bookings, faults, instant, notes, refusal

AFTERNOON = instant("2026-03-16T14:30+01:00")


def file(*appointments):
    return HEADER + "".join(f'C{n},head,"{each}"\n' for n, each in enumerate(appointments))


def times(content, **hints):
    return [each.appointment for each in bookings(content, **hints)]


def test_the_usual_spellings_mean_the_same():
    spellings = [
        "2026-03-16T14:30:00+01:00",
        "2026-03-16T13:30:00.000Z",
        "2026-03-16 08:30:00-05:00",
        "2026-03-16 13:30 UTC",
        "2026/3/16 14:30",
        "2026. 03. 16. 14:30",
        "202603161430",
        "20260316143000",
        "16/03/2026 14:30:00",
        "16-3-2026 14u30",
        "16.03.26, 14:30 Uhr",
        "3/16/26 2:30 PM",
        "3/16/2026, 2:30:00\u202fp.m.",
        "16-Mar-26 2:30pm",
        "16MAR2026 14:30",
        "16MAR2026:14:30:00",
        "16 de marzo de 2026 a las 14:30",
        "16 marzo 2026 ore 14.30",
        "2026-03-16 09:30-04:00",
        "Mon 16th March 2026 at 14.30",
        "Monday, March 16, 2026 2:30 PM",
        "Montag, 16. März 2026 um 14:30",
        "16 mars 2026 à 14 h 30",
        "16 de marzo de 2026 14:30",
        "14:30 16/03/2026",
        "2026年3月16日 14:30",
        "46097,604167",
    ]
    assert {each: times(file(each)) for each in spellings} == {s: [AFTERNOON] for s in spellings}


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("12:00 AM", "00:00"),
        ("12:15 pm", "12:15"),
        ("9 am", "09:00"),
        ("930", "09:30"),
        ("9h", "09:00"),
        ("0:00", "00:00"),
        ("0.375", "09:00"),
        ("30/12/1899 09:30", "09:30"),
    ],
)
def test_a_time_in_a_column_of_its_own(written, meant):
    content = f"case,procedure,date,time\nA,head,2026-03-16,{written}\n"
    assert times(content) == [instant(f"2026-03-16T{meant}+01:00")]


@pytest.mark.parametrize(
    "written",
    [
        "2026-03-16 09:00-09:30",
        "2026-03-16 12:30-01:00",
        "2026-03-16 24:30",
        "2026-03-16 14:30 AM",
        "2026-03-16 14:30 EST",
        "26-03-16 14:30",
        "16 March 14:30",
        "Tuesday 16 March 2026 14:30",
        "tomorrow",
    ],
)
def test_what_could_be_misread_is_refused(written):
    [fault] = faults(file(written))
    assert fault.endswith("is not a date or time; write it as 2026-03-02 09:30")


@pytest.mark.parametrize("cells", ["1030,2026-03-16,14:30", "46000,2026-03-16,14:30"])
def test_an_appointment_number_is_not_taken_for_a_time_or_a_date(cells):
    [fault] = faults(f"case,procedure,appointment,date,time\nA,head,{cells}\n")
    assert "its columns disagree" in fault


def test_a_whole_appointment_wins_over_other_columns():
    content = "case,procedure,appointment,date,time\nA,head,2026-03-16 14:30,2026-01-05,20 min\n"
    assert times(content) == [AFTERNOON]


def test_dates_whose_times_are_under_an_unknown_name_get_a_note():
    [note] = notes("case,procedure,appointment,slot\nA,head,2026-03-16 00:00:00,14:30\n")
    assert note.startswith("every appointment is at 00:00")
    assert notes(file("2026-03-16 00:00", "2026-03-16 00:30")) == []


def test_an_ambiguous_day_and_month_says_how_to_settle_it():
    content = file("03/03/2026 09:00", "02/03/2026 09:00")
    bad = refusal(content)
    assert bad.error == "ambiguous_dates" and "--dates dmy" in bad.detail
    assert faults(content) == ["row 3: appointment: may be 2 March 2026 or 3 February 2026"]
    assert times(content, dates=DateOrder.DMY)[1] == instant("2026-03-02T09:00+01:00")
    assert times(content, dates=DateOrder.MDY)[1] == instant("2026-02-03T09:00+01:00")


@pytest.mark.parametrize(
    ("proof", "day"),
    [("13/03/2026", "03-02"), ("02/13/2026", "02-03"), ("Tue 02/03/2026", "02-03")],
)
def test_one_date_settles_the_order_for_the_whole_file(proof, day):
    first, _ = times(file("02/03/2026 09:00", f"{proof} 09:00"))
    assert first == instant(f"2026-{day}T09:00+01:00")


def test_a_date_against_the_order_is_named():
    assert faults(file("13/03/2026 09:00", "03/14/2026 09:00")) == [
        "row 3: appointment: is no date with the day first, like row 2"
    ]
    assert faults(file("13/03/2026 09:00"), dates=DateOrder.MDY) == [
        "row 2: appointment: is no date with the month first, as was asked"
    ]


def test_dots_mean_the_day_first_and_say_so():
    content = file("02.03.2026 09:00")
    assert times(content) == [instant("2026-03-02T09:00+01:00")]
    [note] = notes(content)
    assert "2 March 2026" in note and "--dates mdy" in note
    assert times(content, dates=DateOrder.MDY) == [instant("2026-02-03T09:00+01:00")]
    assert notes(content, dates=DateOrder.DMY) == []
    assert refusal(file("02/03/2026 09.00.00")).error == "ambiguous_dates"


def test_a_time_that_a_clock_change_skips_or_repeats_needs_its_offset():
    skipped, repeated = faults(file("2026-03-29 02:30", "25.10.2026 02:30"))
    assert "impossible" in skipped and "ambiguous" in repeated and "give its offset" in repeated
    first, second = times(file("2026-10-25 02:30+02:00", "2026-10-25 02:30 +0100"))
    assert (first, second) == (instant("2026-10-25T00:30Z"), instant("2026-10-25T01:30Z"))
