"""Other systems' data, in and out: HL7 and DICOM feeds, files of bookings, and exports."""
