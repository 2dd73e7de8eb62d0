"""What the benchmarks of plugins share. None of them names a plugin: each asks the registry."""

from contextlib import contextmanager

import spintomo as st

REGISTRY = st.Registry()


def names(kind):
    return list(REGISTRY.entries(kind))


def make(kind, name, **wanted):
    """The plugin, with those of the wanted options that it has and that are not None."""
    plugin = REGISTRY.entry(kind, name).plugin
    return plugin(**{key: value for key, value in wanted.items() if value is not None and key in plugin.model_fields})


@contextmanager
def skipped_if_refused():
    """A plugin may refuse a problem, or need an option that nobody gave. asv then prints n/a."""
    try:
        yield
    except st.InputError as error:
        raise NotImplementedError(error) from None
