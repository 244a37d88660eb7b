"""Timers for many assets, at a cost that depends only on how many are due."""

from heapq import heappop, heappush


class TimerQueue:
    """Keeps the earliest time asked for each asset. Whoever is woken too early asks again."""

    def __init__(self) -> None:
        self._due: dict[str, int] = {}
        self._heap: list[tuple[int, str]] = []

    def wake(self, asset: str, due: int) -> None:
        if asset not in self._due or due < self._due[asset]:
            self._due[asset] = due
            heappush(self._heap, (due, asset))

    def pop_due(self, now: int, most: int) -> list[str]:
        assets: list[str] = []
        while self._heap and self._heap[0][0] <= now and len(assets) < most:
            due, asset = heappop(self._heap)
            if self._due.get(asset) == due:
                del self._due[asset]
                assets.append(asset)
        return assets
