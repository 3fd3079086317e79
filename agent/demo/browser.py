"""Opening the board, where there is a screen to open it on."""

import os
import sys
import threading
import webbrowser


def open_in_browser(url: str) -> None:
    # Without a display, `webbrowser` would start a text browser in the demo's own terminal.
    desktop = sys.platform in ("darwin", "win32")
    if desktop or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))):
        # Some browsers return only when they are closed.
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
