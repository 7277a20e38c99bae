"""Lets pip build the Python module with CMake (PEP 517). On Debian 12 it needs no download."""

import base64
import hashlib
import importlib.util
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import zipfile
from pathlib import Path

VERSION = re.findall(r"project\(lpcircuit VERSION (\S+)", Path("CMakeLists.txt").read_text())[0]
NAME = f"lpcircuit-{VERSION}"
METADATA = f"""Metadata-Version: 2.2
Name: lpcircuit
Version: {VERSION}
Summary: Compiles linear and quadratic programs to analog circuits
Requires-Python: >=3.10
Requires-Dist: numpy>=1.21
"""


def get_requires_for_build_wheel(config_settings: object = None) -> list[str]:
    folders = (Path(prefix, "include/pybind11") for prefix in ("/usr", sys.prefix))
    return [] if any(map(Path.is_dir, folders)) else ["pybind11"]


def prepare_metadata_for_build_wheel(metadata_directory: str,
                                     config_settings: object = None) -> str:
    """Lets pip check the dependencies before the long build."""
    folder = Path(metadata_directory, f"{NAME}.dist-info")
    folder.mkdir()
    (folder / "METADATA").write_text(METADATA)
    return folder.name


def build_wheel(wheel_directory: str, config_settings: object = None,
                metadata_directory: object = None) -> str:
    python = f"cp{sys.version_info.major}{sys.version_info.minor}"
    tag = f"{python}-{python}{sys.abiflags}-{re.sub('[-.]', '_', sysconfig.get_platform())}"
    with tempfile.TemporaryDirectory() as build:
        _build(build)
        files = {f"lpcircuit/{file.name}": file.read_bytes()
                 for file in sorted(Path(build, "python/lpcircuit").iterdir())}
    info = f"{NAME}.dist-info"
    files[f"{info}/METADATA"] = METADATA.encode()
    files[f"{info}/WHEEL"] = f"Wheel-Version: 1.0\nRoot-Is-Purelib: false\nTag: {tag}\n".encode()
    files[f"{info}/entry_points.txt"] = b"[console_scripts]\nlpcircuit = lpcircuit.__main__:main\n"
    record = [f"{name},sha256={_digest(data)},{len(data)}" for name, data in files.items()]
    files[f"{info}/RECORD"] = "\n".join([*record, f"{info}/RECORD,,\n"]).encode()
    with zipfile.ZipFile(Path(wheel_directory, f"{NAME}-{tag}.whl"), "w") as wheel:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (0o100755 if name == "lpcircuit/program" else 0o100644) << 16
            wheel.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return f"{NAME}-{tag}.whl"


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    with (tempfile.NamedTemporaryFile("w") as metadata,
          tarfile.open(Path(sdist_directory, f"{NAME}.tar.gz"), "w:gz") as archive):
        print(METADATA, end="", file=metadata, flush=True)
        os.chmod(metadata.name, 0o644)
        archive.add(metadata.name, f"{NAME}/PKG-INFO")
        for path in ("CMakeLists.txt", "README.md", "pyproject.toml", "cmake", "dev", "docs",
                     "include", "models", "netlists", "src"):
            archive.add(path, f"{NAME}/{path}")
    return f"{NAME}.tar.gz"


def _build(folder: str) -> None:
    configure = ["cmake", "-S.", f"-B{folder}", "-DCMAKE_BUILD_TYPE=Release",
                 "-DCMAKE_CXX_FLAGS_RELEASE=-O2 -DNDEBUG", "-DLPCIRCUIT_TESTS=OFF",
                 "-DLPCIRCUIT_PYTHON=ON", f"-DPython3_EXECUTABLE={sys.executable}"]
    if shutil.which("ninja"):
        configure.append("-GNinja")
    pybind11 = importlib.util.find_spec("pybind11")
    prefix = Path(pybind11.origin).parent if pybind11 and pybind11.origin else Path(sys.prefix)
    if (prefix / "share/cmake/pybind11").is_dir():
        configure.append(f"-Dpybind11_DIR={prefix}/share/cmake/pybind11")
    if not shutil.which("cmake") or subprocess.call(configure) != 0:
        packages = re.findall(r"build_packages=\(([^)]*)", Path("dev").read_text())[0].split()
        sys.exit("lpcircuit is compiled here. On Debian 12, first run:\n"
                 f"  sudo apt install python3-dev {' '.join(packages)}")
    jobs = os.environ.get("LPCIRCUIT_JOBS") or str(len(os.sched_getaffinity(0)))
    subprocess.check_call(["cmake", "--build", folder, "-j", jobs, "--target", "lpcircuit_python"])


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")
