"""QGIS's own parameter for each kind of option."""

from __future__ import annotations

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorDestination,
)

from .manifest import Parameter

_SOURCE = QgsProcessing.SourceType
_GEOMETRIES = {"polygons": _SOURCE.TypeVectorPolygon, "lines": _SOURCE.TypeVectorLine}
_DECIMALS = 10  # QGIS's 6 would round a scale of 1e-7 to nothing


class _VectorDestination(QgsProcessingParameterVectorDestination):
    """Offers only the formats that its command writes."""

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter["name"], _description(parameter), optional=not parameter["required"])
        self._parameter = parameter

    def clone(self) -> QgsProcessingParameterDefinition:
        return definition(self._parameter)

    def defaultFileExtension(self) -> str:
        return self._parameter["choices"][0]

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return self._parameter["choices"]


class _AdvancedFileDestination(QgsProcessingParameterFileDestination):
    """QGIS never shows a destination under Advanced, so this one denies being one."""

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter["name"], _description(parameter), _filters(parameter), optional=True)
        self.setCreateByDefault(False)
        self._parameter = parameter

    def clone(self) -> QgsProcessingParameterDefinition:
        return definition(self._parameter)

    def isDestination(self) -> bool:
        return False


def definition(parameter: Parameter) -> QgsProcessingParameterDefinition:
    """A field that is left as it is passes nothing on, so that the library's defaults are the only ones."""
    made = _bare(parameter)
    made.setHelp(parameter["help"])
    if made.isDestination():
        made.setCreateByDefault(parameter["name"] == "OUTPUT")
    elif parameter["advanced"]:
        made.setFlags(made.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return made


def _description(parameter: Parameter) -> str:
    return parameter["label"] + parameter["hint"]


def _filters(parameter: Parameter) -> str:
    return ";;".join(f"{suffix.upper()} files (*.{suffix})" for suffix in parameter["choices"])


def _bare(parameter: Parameter) -> QgsProcessingParameterDefinition:
    widget = parameter["widget"]
    choices = parameter["choices"]
    named = (parameter["name"], _description(parameter))
    optional = not parameter["required"]
    if widget == "features":
        types = [_GEOMETRIES[name] for name in choices] or [_SOURCE.TypeVector]
        return QgsProcessingParameterFeatureSource(*named, types, optional=optional)
    if widget == "layers":
        return QgsProcessingParameterMultipleLayers(*named, _SOURCE.TypeVectorAnyGeometry, optional=optional)
    if widget in ("field", "fields"):
        return QgsProcessingParameterField(
            *named,
            parentLayerParameterName=parameter["parent"],
            allowMultiple=widget == "fields",
            optional=optional,
        )
    if widget == "choice":
        return QgsProcessingParameterEnum(
            *named, choices, defaultValue=choices[0], optional=optional, usesStaticStrings=True
        )
    if widget == "open choice":  # a list in the dialog, and any text in a script
        text = QgsProcessingParameterString(*named, defaultValue=choices[0], optional=optional)
        text.setMetadata({"widget_wrapper": {"value_hints": choices}})
        return text
    if widget == "switch":
        return QgsProcessingParameterBoolean(*named, defaultValue=False)
    if widget == "integer":
        return QgsProcessingParameterNumber(*named, QgsProcessingParameterNumber.Type.Integer, None, optional)
    if widget == "number":
        number = QgsProcessingParameterNumber(
            *named, QgsProcessingParameterNumber.Type.Double, None, optional
        )
        number.setMetadata({"widget_wrapper": {"decimals": _DECIMALS}})
        return number
    if widget in ("text", "lines"):
        return QgsProcessingParameterString(*named, multiLine=widget == "lines", optional=optional)
    if widget == "vector output":
        return _VectorDestination(parameter)
    if widget == "file output":
        if parameter["advanced"]:
            return _AdvancedFileDestination(parameter)
        return QgsProcessingParameterFileDestination(*named, _filters(parameter), optional=optional)
    plain = {
        "raster": QgsProcessingParameterRasterLayer,
        "features or raster": QgsProcessingParameterMapLayer,
        "crs": QgsProcessingParameterCrs,
        "extent": QgsProcessingParameterExtent,
        "lonlat extent": QgsProcessingParameterExtent,
        "raster output": QgsProcessingParameterRasterDestination,
    }
    return plain[widget](*named, optional=optional)
