"""Register slipmap's algorithms with Processing."""

from __future__ import annotations

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider

from .algorithms import InspectPoint, RunConfig, ScreenDem
from .command import SETTING


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "slipmap"

    def name(self) -> str:
        return "slipmap"

    def load(self) -> bool:
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        title = "Path of the slipmap command (empty: look on PATH)"
        ProcessingConfig.addSetting(Setting(self.name(), SETTING, title, "", valuetype=Setting.STRING))
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(SETTING)

    def loadAlgorithms(self) -> None:
        for algorithm in (ScreenDem, RunConfig, InspectPoint):
            self.addAlgorithm(algorithm())


class Plugin:
    def initProcessing(self) -> None:
        self.provider = Provider()
        QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        QgsApplication.processingRegistry().removeProvider(self.provider)
