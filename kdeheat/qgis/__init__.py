"""The QGIS plug-in. `kdeheat plugin` zips this folder, with a description of the commands.

It runs in QGIS's Python, which may be as old as 3.8, and imports only QGIS and the standard library.
"""


def classFactory(_interface: object) -> object:
    """What QGIS calls to load a plug-in."""
    from .provider import Plugin

    return Plugin()
