"""Why a set-up fails, and what to try."""

from __future__ import annotations

from ..language import tr


class SetupError(Exception):
    """Says, for the user, what failed and what to try."""


class Cancelled(Exception):
    """The user stopped it."""


def advice(printed: str, wheels: str = "") -> str:
    """What to try, from what an installer printed."""

    def said(*signs: str) -> bool:
        return any(sign in printed.lower() for sign in signs)

    if said("no module named 'rasante", "no module named rasante", "could not be started", "no se pudo iniciar"):
        return tr(
            "Choose a Python in which this version of the engine is installed, or let the plugin set one up.",
            "Elija un Python que tenga instalada esta versión del motor, o deje que el complemento instale uno.",
        )
    if said("no space", "errno 28", "not enough space"):
        return tr("Free 1.5 GB of disk space and try again.", "Libere 1,5 GB de disco y vuelva a intentarlo.")
    if said("permission denied", "access is denied", "winerror 5", "winerror 32", "dll load failed"):
        return tr(
            "An antivirus or a policy may be blocking the QGIS profile's folder. Have it allowed, and try again.",
            "Un antivirus o una directiva puede estar bloqueando la carpeta del perfil de QGIS. Pida que la "
            "permitan y vuelva a intentarlo.",
        )
    if wheels:
        return tr(
            "The folder must hold a wheel of every library, for this system and for a Python 3.11 to 3.13 that is "
            "installed here. Fill it on a like machine with: pip download --dest FOLDER rasante-*.whl",
            "La carpeta debe contener un wheel de cada biblioteca, para este sistema y para un Python 3.11 a 3.13 "
            "instalado aquí. Llénela en un equipo similar con: pip download --dest CARPETA rasante-*.whl",
        )
    if said("certificate", "ssl"):
        return tr(
            "Your network seems to replace certificates. Ask for its certificate file, name it in the variables "
            "PIP_CERT and SSL_CERT_FILE, and restart QGIS. Or install from a folder of wheels.",
            "Su red parece sustituir los certificados. Pida su archivo de certificado, indíquelo en las variables "
            "PIP_CERT y SSL_CERT_FILE y reinicie QGIS. O instale desde una carpeta de wheels.",
        )
    return tr(
        "Check the connection, and the proxy under Settings ▸ Options ▸ Network. With no network, install from a "
        "folder of wheels.",
        "Revise la conexión, y el proxy en Configuración ▸ Opciones ▸ Red. Sin red, instale desde una carpeta de "
        "wheels.",
    )
