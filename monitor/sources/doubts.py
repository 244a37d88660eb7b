"""What is truly ambiguous in a log, and the plant-file key that settles it."""

from monitor.errors import InputError


class AmbiguityError(InputError):
    """`key` is under `[log]`, or starts with `time.` for one of `signals.time`.

    `likely` is the value that `borewatch init` writes, marked as a guess.
    """

    def __init__(self, doubt: str, key: str, likely: str, otherwise: str) -> None:
        self.doubt, self.key, self.likely = doubt, key, likely
        place = f"set signals.{key}" if key.startswith("time.") else f"under [log], set {key}"
        super().__init__(f'{doubt}. In the plant file, {place} = "{likely}" {otherwise}.')

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        return InputError, (str(self),)
