"""The environment's settings that name a path."""

import os

_PATHS = (
    "LOBESMITH_CACHE",
    "LOBESMITH_RESULTS",
    "LOBESMITH_DEBIAN_KEYRING",
    "XDG_CACHE_HOME",
    "MPLCONFIGDIR",
    "TMPDIR",
)
_PROGRAMS = (
    "LOBESMITH_OPENEMS",
    "LOBESMITH_OPENEMS_PYTHON",
    "LOBESMITH_EMERGE_PYTHON",
)  # a bare name is looked up on PATH
_SEARCH_PATHS = ("PATH", "PYTHONPATH", "LD_LIBRARY_PATH")


def anchored_settings(folder: str = "") -> dict[str, str]:
    """Those settings with their paths made absolute, from `folder` or here, as jobs run in other folders."""

    def anchored(path: str) -> str:
        path = os.path.expanduser(path)
        return path if not path or os.path.isabs(path) else os.path.abspath(os.path.join(folder, path))

    settings = {}
    for name, value in os.environ.items():
        if name in _PATHS or (name in _PROGRAMS and os.path.dirname(value)):
            settings[name] = anchored(value)
        elif name in _SEARCH_PATHS:
            settings[name] = os.pathsep.join(map(anchored, value.split(os.pathsep)))
    return settings
