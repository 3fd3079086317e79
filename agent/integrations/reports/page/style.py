"""Where the page's style sheet is. The board serves the same one."""

from pathlib import Path

STYLE_SHEET = Path(__file__).with_name("report.css")
