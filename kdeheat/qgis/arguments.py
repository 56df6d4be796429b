"""From the values in a dialog to the arguments of its command."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
)
from qgis.PyQt.QtCore import QVariant

from .layers import file_behind, is_readable, raster_file, save_copy
from .manifest import Dialog, Parameter

_LAYERS = ("features", "features or raster")
_OVERRIDDEN_CHECK = QgsProcessingFeatureSourceDefinition.Flag.FlagOverrideDefaultGeometryCheck


@dataclass(frozen=True)
class _Copy:
    source: QgsProcessingFeatureSource
    checked: bool


class Arguments:
    """Made on the main thread, where layers may be touched. `command_line` does the slow part."""

    def __init__(
        self,
        dialog: Dialog,
        algorithm: QgsProcessingAlgorithm,
        values: dict[str, object],
        context: QgsProcessingContext,
    ) -> None:
        self.input_name = ""
        self.notes: list[str] = []
        self.second_crs = QgsCoordinateReferenceSystem()
        """That of the layer, other than the input, whose rows a table of results repeats."""
        self._dialog = dialog
        self._algorithm = algorithm
        self._values = values
        self._context = context
        self._texts: dict[str, Sequence[str | _Copy]] = {}
        inputs = (each for each in dialog["parameters"] if not each["widget"].endswith("output"))
        given = [parameter for parameter in inputs if _is_set(values.get(parameter["name"]))]
        # Layers and extents come last, since they fill in options that the user has left blank.
        for parameter in sorted(given, key=lambda each: each["widget"] in (*_LAYERS, "extent")):
            self._texts[parameter["name"]] = self._read(parameter)

    def command_line(
        self, outputs: dict[str, str], scratch: Path, feedback: QgsProcessingFeedback
    ) -> list[str]:
        self._texts.update({name: [str(Path(path).absolute())] for name, path in outputs.items()})
        options: list[str] = []
        inputs: list[str] = []
        labels: dict[str, str] = {}
        for parameter in self._dialog["parameters"]:
            flag = parameter["flag"]
            widget = parameter["widget"]
            texts = [
                each
                if isinstance(each, str)
                else save_copy(each.source, scratch, feedback, checked=each.checked)
                for each in self._texts.get(parameter["name"], [])
            ]
            if not texts:
                continue
            if labels.setdefault(flag, parameter["label"]) != parameter["label"]:
                raise QgsProcessingException(f'Give only one of "{labels[flag]}" and "{parameter["label"]}".')
            if not flag:
                inputs += texts
            elif widget == "switch":
                options.append(flag)
            elif widget.endswith("extent") or not flag.startswith("--"):
                options += [flag, *texts]
            else:
                options += [f"{flag}={text}" for text in texts]
        return [self._dialog["command"], *options, "--", *inputs]

    def _read(self, parameter: Parameter) -> Sequence[str | _Copy]:
        name = parameter["name"]
        widget = parameter["widget"]
        algorithm = self._algorithm
        at = (self._values, name, self._context)
        if widget in _LAYERS:
            return [self._layer(name, self._values[name])]
        if widget == "layers":
            return [self._layer(name, layer) for layer in algorithm.parameterAsLayerList(*at)]
        if widget == "raster":
            return [self._raster(name)]
        if widget.endswith("extent"):
            return self._extent(parameter)
        if widget == "switch":
            return ["on"] if algorithm.parameterAsBoolean(*at) else []
        if widget == "fields":
            # QGIS 3.32 renamed it.
            read = getattr(algorithm, "parameterAsStrings", None) or algorithm.parameterAsFields
            return [",".join(names)] if (names := read(*at)) else []
        if widget == "crs" and (crs := algorithm.parameterAsCrs(*at)).isValid():
            return [_crs_text(crs)]
        text = algorithm.parameterAsString(*at)
        if widget.endswith("choice") and text == parameter["choices"][0]:
            return []
        return [line for line in (text.splitlines() if widget == "lines" else [text]) if line]

    def _layer(self, name: str, value: object) -> str | _Copy:
        """Its own file, or the copy to make of it."""
        algorithm = self._algorithm
        at = ({name: value}, name, self._context)
        source = algorithm.parameterAsSource(*at)
        if source is None:
            return self._raster(name)
        reading = [each for each in self._dialog["parameters"] if each["parent"] == name]
        if name == "INPUT":
            self.input_name = source.sourceName()
        elif any(each["flag"].endswith("-x") for each in reading):  # points, and not barriers or zones
            self.second_crs = source.sourceCrs()
        # A definition carries a selection, a limit, a filter or a rule for invalid geometries.
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            return _Copy(source, checked=bool(value.flags & _OVERRIDDEN_CHECK))
        layer = algorithm.parameterAsVectorLayer(*at)
        if isinstance(value, str) and is_readable(value) and layer not in self._project_layers():
            return str(Path(value).absolute())  # no one has seen it in QGIS, which would take its first layer
        naming = next((each["name"] for each in reading if each["flag"].endswith("-layer")), None)
        file = file_behind(layer)
        if file is None or (file.layer and not naming):
            return _Copy(source, checked=False)
        if file.layer and naming:
            self._texts.setdefault(naming, [file.layer])
        return file.path

    def _raster(self, name: str) -> str:
        layer = self._algorithm.parameterAsRasterLayer(self._values, name, self._context)
        if layer is None:
            raise QgsProcessingException(self._algorithm.invalidSourceError(self._values, name))
        if name == "INPUT":
            self.input_name = layer.name()
        return raster_file(layer)

    def _project_layers(self) -> list[object]:
        project = self._context.project()
        return list(project.mapLayers().values()) if project else []

    def _extent(self, parameter: Parameter) -> list[str]:
        """In the command's order: west, south, east, north."""
        name = parameter["name"]
        value = self._values[name]
        at = (self._values, name, self._context)
        if isinstance(value, str) and len(typed := value.split(",")) == 4 and "[" not in value:
            # These name no CRS. QGIS would sort them, which turns a box across 180° inside out.
            return [typed[index].strip() for index in (0, 2, 1, 3)]
        box = self._algorithm.parameterAsExtent(*at)
        crs = self._algorithm.parameterAsExtentCrs(*at)
        if parameter["widget"] == "lonlat extent":
            wanted = QgsCoordinateReferenceSystem("EPSG:4326")
        elif self._texts.get("DST_CRS"):
            wanted = self._algorithm.parameterAsCrs(self._values, "DST_CRS", self._context)
        else:
            wanted = crs
            if crs.isValid():
                self._texts["DST_CRS"] = [_crs_text(crs)]
                self.notes.append(f"The output is in the CRS of the extent, {crs.userFriendlyIdentifier()}.")
        if crs.isValid() and crs != wanted:
            transform = QgsCoordinateTransform(crs, wanted, self._context.transformContext())
            box = transform.transformBoundingBox(box, handle180Crossover=wanted.isGeographic())
        return [repr(edge) for edge in (box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())]


def _is_set(value: object) -> bool:
    if isinstance(value, QVariant):
        return not value.isNull()
    if isinstance(value, QgsCoordinateReferenceSystem):
        return bool(value.isValid())
    return value is not None and value != ""


def _crs_text(crs: QgsCoordinateReferenceSystem) -> str:
    """A code, unless it is one of the user's own, which only QGIS knows."""
    code = crs.authid()
    is_public = code and not code.startswith("USER:")
    return str(code if is_public else crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED))
