"""Runs under QGIS's own Python: in_qgis.py TASK ARGUMENT... prints what it finds as JSON."""

import json
import os
import sys
from pathlib import Path

from qgis import core
from qgis.PyQt.QtCore import QSize


def render(layers, extent, crs, size):
    settings = core.QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(crs)
    settings.setOutputSize(size)
    settings.setExtent(extent)
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job.renderedImage()


def colours(layer):
    image = render([layer], layer.extent(), layer.crs(), QSize(layer.width(), layer.height()))
    return [[image.pixelColor(i, j).name() for i in range(image.width())] for j in range(image.height())]


def project(folder, picture):
    opened = core.QgsProject.instance()
    assert opened.read(f"{folder}/project.qgz")
    layers, tree = list(opened.mapLayers().values()), opened.layerTreeRoot()
    fos = next(layer for layer in layers if layer.source().endswith(f"{Path(folder).name}/fos.tif"))
    render(tree.checkedLayers(), fos.extent(), opened.crs(), QSize(1100, 1100)).save(picture)
    units = core.QgsRasterLayer(f"{folder}/units.tif")
    surfaces = core.QgsVectorLayer(f"{folder}/surfaces.gpkg|layername=surfaces")
    return {
        "crs": opened.crs().authid(),
        "layers": {layer.name(): [layer.isValid(), layer.crs().authid()] for layer in layers},
        "shown": [layer.name() for layer in tree.checkedLayers()],
        "colours": colours(fos),
        "colours_from_qml": colours(core.QgsRasterLayer(f"{folder}/fos.tif")),
        "unit_labels": [each.label for each in units.renderer().classes()],
        "surface_renderer": surfaces.renderer().type(),
        "surface_fields": [field.displayName() for field in surfaces.fields()],
    }


class Feedback(core.QgsProcessingFeedback):
    """Records progress, and may cancel at the first sign of it."""

    def __init__(self, cancelling=False):
        super().__init__()
        self.seen = []
        self.progressChanged.connect(self.seen.append)
        if cancelling:
            self.progressChanged.connect(self.cancel)


def failure(processing, algorithm, parameters, feedback):
    try:
        processing.run(algorithm, parameters, feedback=feedback)
    except core.QgsProcessingException as error:
        return str(error)
    return None


def plugin(plugins, dem, config, out):
    sys.path += [f"{core.QgsApplication.pkgDataPath()}/python/plugins", plugins]
    import processing
    import slipmap_qgis
    from processing.core.Processing import Processing

    Processing.initialize()
    loaded = slipmap_qgis.classFactory(None)
    loaded.initProcessing()
    form = {
        "DEM": dem,
        "COHESION": 20,
        "FRICTION": 30,
        "UNIT_WEIGHT": 19,
        "VOLUME_MIN": 2e4,
        "VOLUME_MAX": 2e5,
    }
    feedback = Feedback()
    processing.runAndLoadResults(
        "slipmap:screen_dem", {**form, "EFFORT": 0, "OUTPUT": f"{out}/form"}, feedback=feedback
    )
    layers = {
        layer.name(): layer.renderer().type() for layer in core.QgsProject.instance().mapLayers().values()
    }
    ran = processing.run("slipmap:run_config", {"CONFIG": config, "OUTPUT": f"{out}/config"})
    x, y = json.loads(Path(ran["OUTPUT"], "summary.json").read_text())["min_fos_at"]
    point = {"RUN": ran["OUTPUT"], "POINT": f"{x},{y} [EPSG:32717]", "OUTPUT": f"{out}/why.html"}
    slow = {**form, "EFFORT": 2, "OUTPUT": f"{out}/cancelled"}
    return {
        "progress": feedback.seen,
        "layers": layers,
        "explanation": processing.run("slipmap:inspect_point", point)["TEXT"],
        "refused": failure(
            processing, "slipmap:screen_dem", {**form, "FRICTION": 95, "OUTPUT": f"{out}/bad"}, None
        ),
        "cancelled": failure(processing, "slipmap:screen_dem", slow, Feedback(cancelling=True)),
    }


if __name__ == "__main__":
    application = core.QgsApplication([], True)
    application.initQgis()
    print(json.dumps({"project": project, "plugin": plugin}[sys.argv[1]](*sys.argv[2:])), flush=True)
    os._exit(0)  # QGIS can crash while it shuts down.
