"""What other systems write where they must give an id and have none."""

import re

_PLACEHOLDER = re.compile(r"[\W_0]*|n/?a|none|null|unk|unknown|tbd|pending", re.IGNORECASE)


def is_placeholder(value: str) -> bool:
    """Taken for an id, it would make one case of all the exams that have it."""
    return _PLACEHOLDER.fullmatch(value) is not None
