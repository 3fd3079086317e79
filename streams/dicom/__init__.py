"""DICOM: the listener, and the few attributes that are read of what scanners send."""
