"""Synthetic DICOM objects, all of 2 March 2026, and a scanner that sends them with pynetdicom."""

import asyncio
from contextlib import contextmanager
from pathlib import Path

from pydicom import uid
from pydicom.dataset import Dataset, FileMetaDataset
from pynetdicom import AE
from pynetdicom.sop_class import ModalityPerformedProcedureStep as MPPS

from harness.hl7_messages import BIRTH, GIVEN_NAME, NAME, RECORD
from harness.programs import need

DAY = "20260302"


def item(**attributes):
    data = Dataset()
    for keyword, value in attributes.items():
        if value is not None:
            setattr(data, keyword, value)
    return data


def of_the_patient(**attributes):
    patient = {"PatientName": f"{NAME}^{GIVEN_NAME}", "PatientID": RECORD}
    return item(SpecificCharacterSet="ISO_IR 100", PatientBirthDate=BIRTH, **patient | attributes)


def n_create_data(*accessions, clock="0800", day=DAY, **attributes):
    usual = {
        "PerformedProcedureStepStatus": "IN PROGRESS",
        "PerformedProcedureStepStartDate": day,
        "PerformedProcedureStepStartTime": clock,
        "ScheduledStepAttributesSequence": [item(AccessionNumber=each) for each in accessions],
    }
    return of_the_patient(**usual | attributes)


def n_set_data(status, clock="0812"):
    return item(
        PerformedProcedureStepStatus=status,
        PerformedProcedureStepEndDate=DAY,
        PerformedProcedureStepEndTime=clock,
    )


def image(kind=uid.MRImageStorage, series=1, side=32, **attributes):
    usual = {
        "SOPClassUID": kind,
        "SOPInstanceUID": uid.generate_uid(),
        "SeriesInstanceUID": f"2.25.{BIRTH}.{series}",
        "AccessionNumber": "ACC1",
        "AcquisitionDate": DAY,
        "AcquisitionTime": "080100",
    }
    data = of_the_patient(Rows=side, Columns=side, BitsAllocated=16, **usual | attributes)
    data.add_new("PixelData", "OW", (b"PIXEL" * side * side)[: 2 * side * side])
    data.file_meta = FileMetaDataset()
    data.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    return data


def injected(kind=uid.PositronEmissionTomographyImageStorage, dose=None, given=None, **attributes):
    radiopharmaceutical = item(
        RadionuclideTotalDose=dose, **given or {"RadiopharmaceuticalStartTime": "080400"}
    )
    usual = {
        "AcquisitionTime": "090500",
        "RadiopharmaceuticalInformationSequence": [radiopharmaceutical],
    }
    return image(kind, **usual | attributes)


class FakeScanner:
    """A DICOM client with a scanner's AE title. Each call opens an association of its own."""

    def __init__(self, port, title):
        self.port, self.title = port, title

    async def create(self, data, instance="2.25.1"):
        return await self.on(
            MPPS, lambda association: association.send_n_create(data, MPPS, instance)[0]
        )

    async def set(self, data, instance="2.25.1"):
        return await self.on(
            MPPS, lambda association: association.send_n_set(data, MPPS, instance)[0]
        )

    async def store(self, *images):
        return await self.on(
            images[0].SOPClassUID, lambda association: [*map(association.send_c_store, images)]
        )

    async def on(self, kind, work):
        def run():
            with self.association(kind) as association:
                return work(association)

        return await asyncio.to_thread(run)

    @contextmanager
    def association(self, kind):
        entity = AE(self.title)
        entity.add_requested_context(kind, uid.ExplicitVRLittleEndian)
        association = entity.associate("127.0.0.1", self.port)
        assert association.is_established
        # On a busy machine the client's own thread may take an answer before its caller does.
        waiting = association.dimse.get_msg
        association.dimse.get_msg = lambda block=False: waiting(block) if block else (None, None)
        try:
            yield association
        finally:
            association.release()

    async def dcmtk(self, program, *files, options=()):
        """The exit code, and what it printed."""
        arguments = ["-v", *options, "-aet", self.title, "127.0.0.1", self.port, *files]
        process = await asyncio.create_subprocess_exec(
            # pynetdicom installs programs of the same names, which may come first on the PATH.
            Path(need("dcmdump", package="dcmtk")).with_name(program),
            *map(str, arguments),
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.STDOUT,
        )
        output, _ = await process.communicate()
        return process.returncode, output.decode(errors="replace")

    async def storescu(self, folder, *images, options=()):
        files = [folder / f"{each.SOPInstanceUID}.dcm" for each in images]
        for each, file in zip(images, files, strict=True):
            each.save_as(file, enforce_file_format=True)
        return await self.dcmtk("storescu", *files, options=options)
