from datetime import datetime
from io import BytesIO

import pytest
from pydicom import dcmread, uid
from pydicom.data import get_testdata_file
from pynetdicom.dsutils import encode

from harness.dicom_scanner import image, injected, item, n_create_data
from harness.hl7_messages import GIVEN_NAME, NAME, RECORD, leaks
from schemas.rejection import Rejection
from streams.dicom.images import SeriesSar, read_image
from streams.dicom.mpps import read_n_create

NM, PET = uid.NuclearMedicineImageStorage, uid.PositronEmissionTomographyImageStorage


def read(data, syntax=uid.ExplicitVRLittleEndian):
    encoded = encode(data, syntax.is_implicit_VR, syntax.is_little_endian)
    return read_image(data.SOPClassUID, BytesIO(encoded), syntax)


@pytest.mark.parametrize(
    "syntax", [uid.ImplicitVRLittleEndian, uid.ExplicitVRLittleEndian, uid.ExplicitVRBigEndian]
)
def test_classic_mr(syntax):
    found = read(image(SAR=1.25, AcquisitionDuration=200.0), syntax)
    assert found.finding == SeriesSar(1.25, datetime.fromisoformat("2026-03-02T08:01"), 200)
    assert found.accession == "ACC1" and not leaks(repr(found))


def test_the_real_value_in_pydicoms_own_example():
    data = dcmread(get_testdata_file("examples_overlay.dcm", download=False))
    assert read(data).finding.w_per_kg == float(data.SAR) > 0


def timing(**values):
    pairs = [
        item(SpecificAbsorptionRateDefinition=name, SpecificAbsorptionRateValue=value)
        for name, value in values.items()
    ]
    return item(MRTimingAndRelatedParametersSequence=[item(SpecificAbsorptionRateSequence=pairs)])


@pytest.mark.parametrize("groups", ["Shared", "PerFrame"])
def test_enhanced_mr_gives_the_whole_body_value_by_its_name(groups):
    nested = {f"{groups}FunctionalGroupsSequence": [timing(IEC_HEAD=3.0, IEC_WHOLE_BODY=1.5, X=9)]}
    assert read(image(uid.EnhancedMRImageStorage, **nested)).finding.w_per_kg == 1.5


@pytest.mark.parametrize(
    "data",
    [
        image(),
        image(SAR=0),
        image(uid.EnhancedMRImageStorage, SharedFunctionalGroupsSequence=[timing(IEC_HEAD=3.0)]),
        image(uid.CTImageStorage, SAR=1),
        image(PET),
    ],
    ids=["no SAR", "zero", "head only", "CT", "no injection"],
)
def test_a_header_may_say_nothing(data):
    assert read(data) is None


def test_a_negative_sar_is_refused():
    with pytest.raises(Rejection, match="SAR is not a number of 0 or more"):
        read(image(SAR=-1))


def test_the_length_that_a_sequences_parameters_suggest():
    turbo = {"RepetitionTime": 4000, "NumberOfPhaseEncodingSteps": 256, "EchoTrainLength": 16}
    assert read(image(SAR=1, NumberOfAverages=2, **turbo)).finding.seconds == 128
    assert read(image(SAR=1, NumberOfTemporalPositions=5, **turbo)).finding.seconds == 320
    assert read(image(SAR=1, AcquisitionDuration=70.0, **turbo)).finding.seconds == 70
    assert read(image(SAR=1, MRAcquisitionType="3D", **turbo)).finding.seconds is None


@pytest.mark.parametrize(
    ("kind", "dose", "mbq"),
    [
        (PET, 287_000_000, 287),
        (NM, 740, 740),
        (uid.EnhancedPETImageStorage, 287, 287),
        (NM, 740_000_000, 740),
        (PET, 8, None),
        (PET, 0, None),
    ],
)
def test_activity_is_in_bq_in_classic_pet_and_in_mbq_elsewhere(kind, dose, mbq):
    assert read(injected(kind, dose)).finding.mbq == mbq


@pytest.mark.parametrize(
    ("keyword", "given", "scanned", "expected"),
    [
        ("Time", "080400.25", "090500", "2026-03-02T08:04"),
        ("Time", "233000", "003000", "2026-03-01T23:30"),
        ("Time", "090600", "090500", "2026-03-02T09:06"),
        ("Time", "000100", "235900", "2026-03-03T00:01"),
        ("DateTime", "20260226100000", "090500", "2026-02-26T10:00"),
        ("DateTime", "20260302233000", "003000", "2026-03-01T23:30"),
        ("DateTime", "20260302070400+0000", "090500", "2026-03-02T07:04Z"),
    ],
)
def test_the_injections_day_minds_midnight(keyword, given, scanned, expected):
    data = injected(given={f"RadiopharmaceuticalStart{keyword}": given}, AcquisitionTime=scanned)
    assert read(data).finding.time == datetime.fromisoformat(expected)


def test_the_headers_own_offset_counts():
    start = read(image(SAR=1, TimezoneOffsetFromUTC="-0500")).finding.start
    assert start == datetime.fromisoformat("2026-03-02T13:01Z")


@pytest.mark.parametrize("typed", [RECORD, "0", "UNKNOWN", ""])
def test_what_is_typed_in_for_want_of_an_order_is_no_accession_number(typed):
    assert read(image(SAR=1, AccessionNumber=typed)).accession == ""
    with pytest.raises(Rejection, match="no accession or order number"):
        read_n_create(n_create_data(typed), "2.25.1", "CT1")


@pytest.mark.parametrize("name", [NAME, NAME.upper(), GIVEN_NAME])
def test_a_part_of_the_name_is_no_accession_number(name):
    assert read(image(SAR=1, AccessionNumber=name)).accession == ""
