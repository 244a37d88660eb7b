"""`borewatch rejected`."""

from monitor.cli.common import JsonOption, PlantFile, print_json, print_table

_SHOWN = 80


def command(plant_file: PlantFile, as_json: JsonOption = False) -> None:
    """List the latest payloads that could not be used, and records that were refused, with why."""
    from monitor.config.plant import load_plant
    from monitor.records import SECOND, iso_time
    from monitor.store import Reader

    with Reader(load_plant(plant_file).store.path) as store:
        rows = [
            {
                "time": iso_time(item.time // SECOND * SECOND),
                "direction": "out" if item.outgoing else "in",
                "place": item.place,
                "reason": item.reason,
                "payload": item.body.decode(errors="backslashreplace"),
            }
            for item in store.rejected()
        ]
    if as_json:
        print_json(rows)
    elif rows:
        cut = ({**row, "payload": row["payload"][:_SHOWN]} for row in rows)
        print_table(list(rows[0]), (list(map(_printable, row.values())) for row in cut))
    else:
        print("Nothing has been rejected.")


def _printable(text: str) -> str:
    """A sender's control characters must not reach the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
