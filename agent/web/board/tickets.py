"""Ticket codes: what the waiting room calls a case, such as `KT 472`."""

from collections.abc import Collection, Iterator, Mapping
from hashlib import blake2b
from itertools import count

# No vowels, so no words; and no letter that passes for a digit.
_LETTERS = "CDFHJKLMNPRTVWX"
_NUMBERS = range(100, 1000)
_TRIES_AT_ONE_LENGTH = 20


class TicketCodes:
    """Gives each case a code derived from its id, so workers and restarts agree on it."""

    def __init__(self, facility: str) -> None:
        self._facility = facility
        self._codes: dict[str, str] = {}

    def of(self, cases: Collection[str]) -> Mapping[str, str]:
        """`cases` are in the order of booking. Of two that draw one code, the first keeps it."""
        codes = {case: self._codes[case] for case in cases if case in self._codes}
        if len(codes) < len(cases):
            taken = set(codes.values())
            for case in cases:
                if case not in codes:
                    codes[case] = next(
                        code for code in self._candidate_codes(case) if code not in taken
                    )
                    taken.add(codes[case])
        self._codes = codes
        return codes

    def _candidate_codes(self, case: str) -> Iterator[str]:
        for attempt in count():
            seed = ascii((self._facility, case, attempt)).encode()
            drawn, number = divmod(int.from_bytes(blake2b(seed).digest()), len(_NUMBERS))
            letters = ""
            for _ in range(2 + attempt // _TRIES_AT_ONE_LENGTH):
                drawn, letter = divmod(drawn, len(_LETTERS))
                letters += _LETTERS[letter]
            yield f"{letters} {_NUMBERS[number]}"
