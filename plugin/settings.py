"""The provider's entry under Settings > Options > Processing > Providers."""

from __future__ import annotations

import sys
from typing import Any

from qgis.core import QgsSettings

from .compat import tr

USE_NUMBA = "ISOFACT_USE_NUMBA"


def _processing_config() -> Any:
    """None in a script that has not loaded the Processing plugin, where there is no dialog to show the setting in."""
    return sys.modules.get("processing.core.ProcessingConfig")


def register(group: str, icon: Any) -> None:
    if module := _processing_config():
        module.ProcessingConfig.settingIcons[group] = icon
        setting = module.Setting(group, USE_NUMBA, tr("Use numba where it is installed (same results, faster)"), True)
        module.ProcessingConfig.addSetting(setting)
        setting.read()


def unregister() -> None:
    module = _processing_config()
    if module and USE_NUMBA in module.ProcessingConfig.settings:
        module.ProcessingConfig.removeSetting(USE_NUMBA)


def use_numba() -> bool:
    module = _processing_config()
    if module and USE_NUMBA in module.ProcessingConfig.settings:
        value = module.ProcessingConfig.getSetting(USE_NUMBA)
    else:
        value = QgsSettings().value(f"Processing/Configuration/{USE_NUMBA}", True)
    return str(value).lower() not in ("false", "0")
