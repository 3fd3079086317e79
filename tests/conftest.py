import signal

# A shell ignores SIGINT for a job in the background, and our commands would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
