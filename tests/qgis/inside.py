"""Run by QGIS's own Python: load the plug-in as QGIS does, then call the functions named on stdin."""

import json
import os
import sys
import time
import traceback
from pathlib import Path

import qgis.utils
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsDateTimeRange,
    QgsFeature,
    QgsField,
    QgsGeometry,
    QgsLayerTreeModel,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsNetworkAccessManager,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsSettings,
    QgsVectorLayer,
)
from qgis.gui import QgsLayerTreeView, QgsMapCanvas, QgsMessageBar, QgsProcessingToolboxProxyModel
from qgis.PyQt.QtCore import QCoreApplication, QDateTime, QSize, Qt, QVariant
from qgis.PyQt.QtWidgets import QPushButton, QTextEdit

PROFILE = Path(os.environ["QGIS_CUSTOM_CONFIG_PATH"], "profiles", "default")


class Window:
    """What Processing's dialog asks of QGIS's main window."""

    def __init__(self):
        self._canvas, self._bar = QgsMapCanvas(), QgsMessageBar()
        self._tree, self._model = QgsLayerTreeView(), QgsLayerTreeModel(QgsProject.instance().layerTreeRoot())
        self._tree.setModel(self._model)

    def layerTreeView(self):
        return self._tree

    def mapCanvas(self):
        return self._canvas

    def messageBar(self):
        return self._bar

    def mainWindow(self):
        return None

    activeLayer = browserModel = mainWindow


def start_qgis():
    application = QgsApplication([], True, str(PROFILE))
    application.initQgis()
    qgis.utils.plugin_paths = [str(PROFILE / "python/plugins"), f"{application.pkgDataPath()}/python/plugins"]
    sys.path[:0] = qgis.utils.plugin_paths
    qgis.utils.iface = Window()
    from processing.core.Processing import Processing

    Processing.initialize()
    qgis.utils.updateAvailablePlugins()
    assert qgis.utils.loadPlugin("kdeheat")
    assert qgis.utils.startProcessingPlugin("kdeheat")
    return application


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.lines, self.warnings, self.errors, self.stages, self.percents = [], [], [], [], []
        self.progressChanged.connect(self.percents.append)

    def pushInfo(self, text):
        self.lines.append(text)

    pushConsoleInfo = pushCommandInfo = pushInfo

    def pushWarning(self, text):
        self.warnings.append(text)

    def reportError(self, text, fatalError=False):
        self.errors.append(text)

    def setProgressText(self, text):
        self.stages.append(text)


def new_context():
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    return context


def algorithm(command):
    return QgsApplication.processingRegistry().createAlgorithmById(f"kdeheat:{command}")


def start_in(folder):
    QgsProject.instance().clear()
    qgis.utils.iface.messageBar().clearWidgets()
    os.chdir(folder)
    set_python("")


def set_python(path):
    from processing.core.ProcessingConfig import ProcessingConfig

    ProcessingConfig.settings["KDEHEAT_PYTHON"].value = path


def set_variables(**variables):
    for name, text in variables.items():
        os.environ.pop(name) if text is None else os.environ.update({name: text})


def parameters():
    """For each algorithm, what QGIS holds of each parameter."""
    flag = QgsProcessingParameterDefinition.Flag
    return {
        each.name(): {
            definition.name(): {
                "type": definition.type(),
                "optional": bool(definition.flags() & flag.FlagOptional) or definition.type() == "boolean",
                "advanced": bool(definition.flags() & flag.FlagAdvanced),
                "help": definition.help(),
                "parent": definition.dependsOnOtherParameters(),
            }
            for definition in each.parameterDefinitions()
        }
        for each in QgsApplication.processingRegistry().providerById("kdeheat").algorithms()
    }


def add_layer(source, provider="ogr", *, points=(), where="", select="", delete="", virtual=None, crs=None):
    """Add a layer to the project, change it as a user might, and give its id."""
    layer = QgsVectorLayer(source, "my shops", provider)
    assert layer.isValid()
    QgsProject.instance().addMapLayer(layer)
    for wkt, *attributes in points:
        feature = QgsFeature(layer.fields())
        feature.setGeometry(QgsGeometry.fromWkt(wkt))
        feature.setAttributes(attributes)
        layer.dataProvider().addFeature(feature)
    if where:
        layer.setSubsetString(where)
    if delete:
        layer.startEditing()
        layer.deleteFeatures([feature.id() for feature in layer.getFeatures(delete)])
    if select:
        layer.selectByExpression(select)
    if virtual:
        layer.addExpressionField(virtual, QgsField("virtual", QVariant.Double))
    if crs:
        layer.setCrs(QgsCoordinateReferenceSystem(crs))
    return layer.id()


def add_raster(path, crs):
    layer = QgsProject.instance().addMapLayer(QgsRasterLayer(path, "heat"))
    layer.setCrs(QgsCoordinateReferenceSystem(crs))
    return layer.id()


def run(command, *, selected=False, **values):
    """Run an algorithm and load its outputs, as the dialog does."""
    if selected:
        values["INPUT"] = QgsProcessingFeatureSourceDefinition(values["INPUT"], True)
    return _run(algorithm(command), values)


def _in_background(chosen, values, context, log, meanwhile=lambda _task: None):
    """The results of a task, or None if it failed."""
    accepted, problem = chosen.checkParameterValues(values, context)
    assert accepted, problem
    task, ended = QgsProcessingAlgRunnerTask(chosen, values, context, log), []
    if task.isCanceled():  # it could not be prepared
        return None
    task.executed.connect(lambda succeeded, results: ended.append(results if succeeded else None))
    QgsApplication.taskManager().addTask(task)
    while not ended:
        meanwhile(task)
        time.sleep(0.01)
        QCoreApplication.processEvents()
    return ended[0]


def _run(chosen, values):
    from processing.gui.Postprocessing import handleAlgorithmResults

    project, log, context = QgsProject.instance(), Log(), new_context()
    for definition in chosen.destinationParameterDefinitions():
        if isinstance(values.get(definition.name()), str) and definition.type() != "fileDestination":
            values[definition.name()] = QgsProcessingOutputLayerDefinition(values[definition.name()], project)
    before = set(project.mapLayers())
    if results := _in_background(chosen, values, context, log):
        handleAlgorithmResults(chosen, context, log)
    loaded = [layer for key, layer in project.mapLayers().items() if key not in before]
    return {
        "results": results,
        "error": "".join(log.errors) or None,
        "log": "\n".join(log.lines),
        "warnings": log.warnings,
        "stages": log.stages,
        "percents": log.percents,
        "loaded": {layer.name(): _seen(layer) for layer in loaded},
        "panel": {node.name(): node.isVisible() for node in project.layerTreeRoot().findLayers()},
        "messages": messages(),
    }


def messages():
    """Those above the map."""
    return [item.text() for item in qgis.utils.iface.messageBar().items()]


def _legend(layer):
    """As the Layers panel shows it."""
    node = QgsProject.instance().layerTreeRoot().findLayer(layer)
    model = qgis.utils.iface.layerTreeView().layerTreeModel()
    return [each.data(Qt.ItemDataRole.DisplayRole) for each in model.layerLegendNodes(node)]


def drawn(start=None, end=None, tick=None):
    """The colours of the map, with the Temporal Controller at that span, or after ticking a layer."""
    root = QgsProject.instance().layerTreeRoot()
    for node in root.findLayers():
        if node.name() == tick:
            node.setItemVisibilityChecked(True)
    layers = [node.layer() for node in root.findLayers() if node.isVisible()]
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[0].crs())
    settings.setExtent(layers[0].extent())
    settings.setOutputSize(QSize(40, 40))
    if start:
        settings.setIsTemporal(True)
        moments = (QDateTime.fromString(f"{day}T00:00:00Z", Qt.DateFormat.ISODate) for day in (start, end))
        settings.setTemporalRange(QgsDateTimeRange(*moments, True, False))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    return [[image.pixelColor(x, y).name() for x in range(40)] for y in range(40)]


def toolbox():
    """The names under kdeheat, from the top."""
    model = QgsProcessingToolboxProxyModel()
    model.sort(0)
    tops = (model.index(row, 0) for row in range(model.rowCount()))
    ours = next(index for index in tops if index.data() == "kdeheat")
    return [model.index(row, 0, ours).data() for row in range(model.rowCount(ours))]


def _wait_until(is_done):
    while not is_done():
        time.sleep(0.01)
        QCoreApplication.processEvents()


def start_gui():
    """As the desktop program starts a plug-in. Gives the messages that it then shows."""
    qgis.utils.plugins["kdeheat"].initGui()
    _wait_until(lambda: not QgsApplication.taskManager().countActiveTasks())
    return messages()


def accept_offer():
    """Click the button in the message, and give the log of the dialog that opens."""
    buttons = qgis.utils.iface.messageBar().currentItem().findChildren(QPushButton)
    next(button for button in buttons if button.text() == "Set up").click()
    return _log_when_done(qgis.utils.plugins["kdeheat"]._dialog)


def click_run(command, **values):
    """Give the log of the dialog."""
    dialog = open_dialog(command, **values)
    dialog.runAlgorithm()
    return _log_when_done(dialog)


def _log_when_done(dialog):
    _wait_until(dialog.runButton().isEnabled)
    return dialog.findChild(QTextEdit, "txtLog").toPlainText()


def set_proxy(**settings):
    for name, value in settings.items():
        QgsSettings().setValue(f"proxy/{name}", value)
    QgsNetworkAccessManager.instance().setupDefaultProxyAndCache()
    QgsSettings().remove("proxy")  # a script's settings are not in the profile, and would outlast the test


def _seen(layer):
    if isinstance(layer, QgsRasterLayer):
        return {"legend": _legend(layer), "crs": layer.crs().authid()}
    items = layer.renderer().legendSymbolItems() if layer.renderer() else []
    return {
        "legend": [item.label() for item in items],
        "crs": layer.crs().authid(),
        "labelled": layer.labelsEnabled(),
        "features": layer.featureCount(),
        "bounds": layer.extent().toRectF().getCoords(),
    }


def run_model(points, out):
    """A model in which the temporary raster of grid goes on to hotspots."""
    model, source = QgsProcessingModelAlgorithm("model"), QgsProcessingModelChildParameterSource
    grid, hotspots = (QgsProcessingModelChildAlgorithm(f"kdeheat:{name}") for name in ("grid", "hotspots"))
    grid.setChildId("grid")
    grid.addParameterSources("INPUT", [source.fromStaticValue(points)])
    grid.addParameterSources("RES", [source.fromStaticValue(20)])
    hotspots.setChildId("hotspots")
    hotspots.addParameterSources("INPUT", [source.fromChildOutput("grid", "OUTPUT")])
    hotspots.addParameterSources("TOP", [source.fromStaticValue(3)])
    output = QgsProcessingModelOutput("cores")
    output.setChildId("hotspots")
    output.setChildOutputName("OUTPUT")
    hotspots.setModelOutputs({"cores": output})
    model.addChildAlgorithm(grid)
    model.addChildAlgorithm(hotspots)
    model.updateDestinationParameters()
    return _run(model, {model.destinationParameterDefinitions()[0].name(): out})


def cancel(command, once_there_is, **values):
    """Start a background task, as the dialog does, and cancel it when a file of that pattern appears."""
    seen = []

    def watch(task):
        if not seen and any(_size(path) > 1 for path in Path().glob(once_there_is)):
            seen.append(True)
            task.cancel()

    results = _in_background(algorithm(command), values, new_context(), Log(), watch)
    return {"seen": bool(seen), "succeeded": results is not None}


def _size(path):
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0


def open_dialog(command, **values):
    from processing.gui.AlgorithmDialog import AlgorithmDialog

    dialog = AlgorithmDialog(algorithm(command))
    dialog.setParameters(values)
    return dialog


def run_from_dialog(command, **values):
    """With the values that the dialog's widgets give, once these are put in them."""
    dialog = open_dialog(command, **values)
    return _run(dialog.algorithm(), dialog.createProcessingParameters())


if __name__ == "__main__":
    # Whatever QGIS prints goes to stderr, which leaves stdout to the answers.
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    application = start_qgis()
    for request in sys.stdin:
        function, args, keywords = json.loads(request)
        try:
            answer = {"value": globals()[function](*args, **keywords)}
        except Exception:
            answer = {"traceback": traceback.format_exc()}
        answers.write(json.dumps(answer, default=str) + "\n")
        answers.flush()
