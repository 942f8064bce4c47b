"""Where the engine is, and the environment that it runs in."""

from __future__ import annotations

import hashlib
import os
import sys
from functools import cache
from pathlib import Path
from urllib.parse import quote

from qgis.core import QgsApplication, QgsSettings
from qgis.PyQt.QtCore import QProcess, QProcessEnvironment

BUNDLE = Path(__file__).resolve().parent.parent / "bundle"
OWN_PYTHON, MANAGED_PYTHON, MANAGED_WHEEL = "rasante/interpreter", "rasante/engine", "rasante/engine_wheel"
# Each of these would make the engine's libraries load QGIS's own copies, or its data.
_FOREIGN = ("PYTHON", "PROJ_", "GDAL_", "GEOTIFF_", "QT_", "QGIS_", "DYLD_", "LD_LIBRARY_PATH", "LD_PRELOAD")
_CERTIFICATES = ("SSL_CERT_FILE", "SSL_CERT_DIR", "CURL_CA_BUNDLE", "REQUESTS_CA_BUNDLE", "OPENSSL_ENGINES")


def home() -> Path:
    """The plugin's own folder in the QGIS profile. It outlives an upgrade of the plugin."""
    return Path(QgsApplication.qgisSettingsDirPath(), "rasante")


def wheel() -> Path | None:
    return next(BUNDLE.glob("rasante-*.whl"), None)


@cache
def wheel_digest() -> str:
    carried = wheel()
    return hashlib.sha256(carried.read_bytes()).hexdigest() if carried else ""


def brings_own_engine() -> str:
    """The interpreter that the user named, if any."""
    return os.environ.get("RASANTE_PYTHON") or QgsSettings().value(OWN_PYTHON, "", str)


def interpreter() -> str | None:
    """The Python that has the engine. One that was set up for another version of the plugin does not count."""
    settings = QgsSettings()
    managed = settings.value(MANAGED_PYTHON, "", str)
    current = managed and Path(managed).exists() and settings.value(MANAGED_WHEEL, "", str) == wheel_digest()
    return brings_own_engine() or (managed if current else None)


def inside_qgis(path: str) -> bool:
    """Whether a path belongs to a QGIS that brings its own Python and libraries, as on Windows and macOS."""
    bundle = next((str(up) for up in Path(sys.executable).parents if up.suffix == ".app"), None)
    roots = filter(None, (os.environ.get("OSGEO4W_ROOT"), os.environ.get("CONDA_PREFIX"), bundle))
    return any(Path(os.path.realpath(path)).is_relative_to(os.path.realpath(root)) for root in roots)


def clean_environment() -> dict[str, str]:
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.upper().startswith(_FOREIGN) and not (name.upper() in _CERTIFICATES and inside_qgis(value))
    }
    folders = os.environ.get("PATH", "").split(os.pathsep)
    kept["PATH"] = os.pathsep.join(folder for folder in folders if folder and not inside_qgis(folder))
    return kept


def proxy_variables() -> dict[str, str]:
    """QGIS's proxy, for the installers."""
    settings = QgsSettings()
    host, port, user, word = (
        settings.value(f"proxy/proxy{name}", "", str) for name in ("Host", "Port", "User", "Password")
    )
    if not (settings.value("proxy/proxyEnabled", False, bool) and host):
        return {}
    scheme = "socks5" if settings.value("proxy/proxyType", "", str) == "Socks5Proxy" else "http"
    login = f"{quote(user, safe='')}:{quote(word, safe='')}@" if user else ""
    return dict.fromkeys(("HTTP_PROXY", "HTTPS_PROXY"), f"{scheme}://{login}{host}" + (f":{port}" if port else ""))


def child_process(**more: str) -> QProcess:
    """A process, not yet started, that inherits nothing of QGIS."""
    variables = QProcessEnvironment()
    for name, value in {**clean_environment(), **more}.items():
        variables.insert(name, value)
    process = QProcess()
    process.setProcessEnvironment(variables)
    return process
