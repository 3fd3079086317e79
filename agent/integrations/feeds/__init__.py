"""The HL7 and DICOM feeds: the parts that need the floor's state or the service."""
