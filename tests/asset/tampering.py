"""Saved states with one field too many or too few."""

import copy


def _tables(node, path=()):
    if isinstance(node, dict):
        yield path, node
        for name, child in node.items():
            yield from _tables(child, (*path, name))
    elif isinstance(node, list) and node:
        yield from _tables(node[-1], (*path, len(node) - 1))


def tampered(state, keyed_by_the_user):
    """What was done, and the result. Any name may stand in the tables `keyed_by_the_user`."""
    for path, table in _tables(state):
        if path[-1:] and path[-1] in keyed_by_the_user:
            continue
        for name in (*table, "novel"):
            changed = node = copy.deepcopy(state)
            for step in path:
                node = node[step]
            if name in node:
                del node[name]
            else:
                node[name] = 0.0
            yield "/".join(map(str, (*path, name))), changed


def accepted(restore, state, keyed_by_the_user, error):
    """The changes that `restore` does not refuse."""
    for change, changed in tampered(state, keyed_by_the_user):
        try:
            restore(changed)
        except error:
            continue
        yield change
