"""Cases. Each is worked out from its reports in order of time, so that feeds may race."""
