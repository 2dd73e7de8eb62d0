"""Whether this process runs the code under whose fingerprint its trials will be stored."""

import sys
import time
from collections.abc import Iterable

from spintomo.host.imports import changed_since, namespace_of
from spintomo.host.registry import Registry
from spintomo.support.errors import InputError

from .packages import Package
from .plan import Choice

_SAME_PACKAGES = "Install the same packages on every worker."


def require_same_plugin(choice: Choice, registry: Registry) -> None:
    """Raise unless a worker has the plugin, and all that it uses, as the process that planned the run has them."""
    subject = f"the {choice.kind} plugin {choice.name!r}"
    entry = registry.entries(choice.kind).get(choice.name)
    if entry is None:
        raise InputError(f"A worker lacks {subject} ({choice.declared_version}). {_SAME_PACKAGES}")
    if entry.version != choice.declared_version:
        raise InputError(
            f"A worker has another version of {subject}: {entry.version}, "
            f"where this run has {choice.declared_version}. {_SAME_PACKAGES}"
        )
    if choice.doubt:  # the fingerprint promises nothing, and the trials are never reused
        return
    for name, digest in choice.sources.items():
        package = Package(name)
        if package.source_digest != digest:
            raise InputError(
                f"A worker has another version of the files of {name}, which {subject} uses. "
                f"If you edited them during the run, run again. Otherwise: {_SAME_PACKAGES}"
            )
        doubt = package.doubt_about_files()
        if doubt:
            raise InputError(f"On a worker, {doubt}. Restart the workers, and run again.")


class ImportWatch:
    """Notices a module that is first imported during a run, from a file that was edited after the run began."""

    def __init__(self) -> None:
        self._began = time.time()
        self._seen = set(sys.modules.copy())

    def _edited_packages(self) -> set[str]:
        """Among the modules that were imported since the last call."""
        if len(sys.modules) == len(self._seen):
            return set()
        modules = sys.modules.copy()
        edited = set()
        for name in modules.keys() - self._seen:
            file = namespace_of(modules[name]).get("__file__")
            if isinstance(file, str) and changed_since(file, self._began):
                edited.add(name.partition(".")[0])
        self._seen = set(modules)
        return edited

    def require_no_edit(self, choices: Iterable[Choice]) -> None:
        edited = self._edited_packages()
        for choice in choices:
            for name in edited & choice.sources.keys():
                if not choice.doubt and Package(name).source_digest != choice.sources[name]:
                    raise InputError(f"The files of {name} were edited during the run. Start it again.")
