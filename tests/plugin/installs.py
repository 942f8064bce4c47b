"""The two real QGIS that the tests drive: this machine's own, and Debian 13's 3.40 in a folder outside the checkout.

As a script it installs both, where it can: as root, on Debian or a relative. It needs only the standard library.
"""

import os
import shlex
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[2]
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "rasante")
TRIXIE = CACHE / "trixie"
INSTALLS = ("host", "3.40")
PACKAGES = ["qgis", "python3-qgis", "xdotool", "fonts-dejavu-core"]
APT = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq", "--yes", "--no-install-recommends"]
APT += ["-oAcquire::Retries=5", "-oDPkg::Lock::Timeout=600", "-oDpkg::Options::=--force-unsafe-io"]
_SLIM = ["-oDpkg::Options::=--path-exclude=/usr/share/doc/*", "-oDpkg::Options::=--path-exclude=/usr/share/man/*"]
_CERTIFICATES = ("SSL_CERT_FILE", "PIP_CERT", "REQUESTS_CA_BUNDLE")


class Unavailable(Exception):
    """Why a QGIS cannot be had on this machine."""


def prepare(install):
    """Install it unless it is there. Another process that is at it is waited for."""
    if not sys.platform.startswith("linux"):
        raise Unavailable("the desktop tests need Linux")
    if install == "host":
        _host_has(["Xvfb", "xdotool", "qgis"], ["xvfb", "gdal-bin", *PACKAGES])
        return
    if os.geteuid() or subprocess.run(["unshare", "--mount", "true"], capture_output=True).returncode:
        raise Unavailable("QGIS 3.40 runs under chroot, which needs root")
    with _lock("trixie"):
        if not (TRIXIE / "ready").exists():
            _bootstrap()
    _host_has(["Xvfb"], ["xvfb"])


def prepare_tools():
    """The small packages first, so that both large installs can then go on at once."""
    _host_has(["debootstrap", "ogrinfo"], ["debootstrap", "gdal-bin"])


def within(install, command, shared=()):
    """The command line that runs this in that install. Under chroot it sees the ``shared`` folders, where they are."""
    if install == "host":
        return command
    folders = dict.fromkeys(map(str, ("/dev", "/proc", "/tmp", REPOSITORY, *shared)))
    mounts = [
        f"mkdir -p {shlex.quote(f'{TRIXIE}{folder}')} && mount --rbind {shlex.join([folder, f'{TRIXIE}{folder}'])}"
        for folder in folders
    ]
    # The mounts belong to this one process, and end with it.
    script = " && ".join([*mounts, f"exec chroot {shlex.join([str(TRIXIE), *map(str, command)])}"])
    return ["unshare", "--mount", "--propagation", "private", "sh", "-c", script]


@contextmanager
def _lock(name):
    import fcntl

    CACHE.mkdir(parents=True, exist_ok=True)
    with (CACHE / f"{name}.lock").open("w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield


def _run(*command):
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace")
    if done.returncode:
        raise Unavailable(f"{shlex.join(map(str, command))} failed:\n{done.stdout[-1500:]}")
    return done.stdout


def _host_has(programs, packages):
    if all(map(shutil.which, programs)) and not (CACHE / "apt.busy").exists():
        return
    with _lock("apt"):
        if missing := [program for program in programs if not shutil.which(program)]:
            if os.geteuid() or not shutil.which("apt-get"):
                raise Unavailable(f"{', '.join(missing)} not found. As root: apt-get install {' '.join(packages)}")
            (CACHE / "apt.busy").touch()  # a program is there before it can run
            with suppress(Unavailable):  # one broken source must not stop the rest
                _run(*APT, "update")
            _run(*APT, "install", *packages)
        (CACHE / "apt.busy").unlink(missing_ok=True)


def _bootstrap():
    if not shutil.which("debootstrap"):
        prepare_tools()
    mirrors = _run("apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian").split()
    shutil.rmtree(TRIXIE, ignore_errors=True)
    _run("debootstrap", "--variant=minbase", "trixie", TRIXIE, *mirrors[:1])
    for setting in Path("/etc/apt/apt.conf.d").glob("*proxy*"):
        shutil.copy(setting, TRIXIE / "etc/apt/apt.conf.d")
    # No python3-venv: here the plugin must find its way through uv.
    _run("chroot", TRIXIE, *APT, *_SLIM, "install", *PACKAGES, "ca-certificates")
    _run("chroot", TRIXIE, *APT, "clean")
    (TRIXIE / "ready").touch()


def share_network():
    """Under chroot, the names and certificates of this machine."""
    named = filter(None, map(os.environ.get, _CERTIFICATES))
    for path in map(Path, {"/etc/resolv.conf", "/etc/hosts", "/etc/ssl/certs/ca-certificates.crt", *named}):
        if path.is_file():
            (TRIXIE / path.parent.relative_to("/")).mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, TRIXIE / path.relative_to("/"))


def _try(install):
    with suppress(Unavailable):  # the tests try again, and say why they skip
        prepare(install)


if __name__ == "__main__" and sys.platform.startswith("linux"):
    with suppress(Unavailable):
        prepare_tools()
    with ThreadPoolExecutor() as pool:
        list(pool.map(_try, INSTALLS))
