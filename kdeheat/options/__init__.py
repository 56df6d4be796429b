"""Every option, declared once. Its flag, its keyword's documentation and its QGIS widget come from that.

A group of options is a TypedDict, so that editors and type checkers know the keywords, and each annotation
carries an `Option`. A file in `commands/` joins groups into the `Options` of one command.

Nothing here imports numpy, since `--help` reads all of it.
"""
