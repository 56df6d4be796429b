"""The QGIS plug-in. `kdeheat plugin` zips this folder, with kdeheat itself and its dialogs.

It runs in QGIS's Python, which may be as old as 3.8, and imports only QGIS and the standard library.
"""


def classFactory(interface: object) -> object:
    """What QGIS calls to load a plug-in."""
    from .plugin import Plugin

    return Plugin(interface)
