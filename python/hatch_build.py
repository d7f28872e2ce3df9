"""Puts the fluxtrace program into the wheel, as its command.

FLUXTRACE_RELEASE names an unpacked archive of scripts/release.sh to take it from. Otherwise Go builds it.
"""
from __future__ import annotations

import email
import os
import re
import shutil
import struct
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface
from packaging.tags import platform_tags

# The program is static, so any Linux serves. Which macOS does depends on the Go that built it.
PLATFORM_TAGS = {
    "linux-amd64": "manylinux_2_17_x86_64.manylinux2014_x86_64.musllinux_1_1_x86_64",
    "linux-arm64": "manylinux_2_17_aarch64.manylinux2014_aarch64.musllinux_1_1_aarch64",
    "darwin-amd64": "macosx_{macos}_0_x86_64",
    "darwin-arm64": "macosx_{macos}_0_arm64",
    "windows-amd64": "win_amd64",
    "windows-arm64": "win_arm64",
}


def release() -> tuple[Path, str, str] | None:
    """The archive's folder, and the version and the platform in its name."""
    if not os.environ.get("FLUXTRACE_RELEASE"):
        return None
    folder = Path(os.environ["FLUXTRACE_RELEASE"])
    name = re.fullmatch(f"fluxtrace-(.+)-({'|'.join(PLATFORM_TAGS)})", folder.name)
    if not name:
        raise RuntimeError(f"{folder} is no release for one of {', '.join(PLATFORM_TAGS)}")
    return folder, name[1], name[2]


def program_version(root: Path) -> str:
    built = release()
    if built:
        return built[1]
    if (root / "PKG-INFO").exists():  # a source distribution
        return str(email.message_from_bytes((root / "PKG-INFO").read_bytes())["Version"])
    if not (root / ".git").exists() or not shutil.which("git"):
        return "development"
    return subprocess.check_output(["git", "describe", "--tags", "--always", "--dirty"], cwd=root, text=True).strip()


def package_version(version: str) -> str:
    """As PEP 440 wants it: v1.2.0 is 1.2.0, v1.2.0-rc.1 is 1.2.0rc1, and v1.2.0-3-gabc is 1.2.0+3.gabc."""
    tagged = re.match(r"v?(\d+(?:\.\d+)+)(?:[-.]?(a|b|rc|alpha|beta)\.?(\d+))?", version)
    public = "".join(filter(None, tagged.groups())) if tagged else "0.0.0"
    local = ".".join(re.findall("[a-z0-9]+", version[tagged.end() if tagged else 0:].lower()))
    return f"{public}+{local}" if local else public


def oldest_macos(program: bytes) -> int:
    """The first macOS that runs a 64-bit Mach-O program, from its LC_BUILD_VERSION (see Apple's mach-o/loader.h)."""
    build_version, place = 0x32, 32
    for _ in range(struct.unpack_from("<I", program, 16)[0]):
        command, size = struct.unpack_from("<II", program, place)
        if command == build_version:
            patch, minor, major = struct.unpack_from("<BBH", program, place + 12)
            return int(major) + bool(minor or patch)  # a wheel's tag can name only a whole version
        place += size
    raise RuntimeError("the program does not say which macOS it needs")


class Version(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        metadata["version"] = package_version(program_version(Path(self.root)))


class Program(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        built = release()
        if built:
            folder, platform = built[0], PLATFORM_TAGS[built[2]]
            if built[2].startswith("darwin"):
                platform = platform.format(macos=oldest_macos((folder / "fluxtrace").read_bytes()))
            build_data["extra_metadata"][str(folder / "licences")] = "licences"
        else:
            folder, platform = self.build(Path(self.scratch.name)), next(iter(platform_tags()))
        program = next(path for path in (folder / "fluxtrace", folder / "fluxtrace.exe") if path.exists())
        command = {str(program): f"fluxtrace-{self.metadata.version}.data/scripts/{program.name}"}
        build_data["force_include"].update(command)
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")

    def build(self, folder: Path) -> Path:
        if not shutil.which("go"):
            raise RuntimeError("installing fluxtrace from its source needs Go on the PATH; a wheel needs none")
        stamp = f"-s -w -X fluxtrace/internal/build.release={program_version(Path(self.root))}"
        subprocess.run(["go", "build", "-trimpath", "-buildvcs=false", "-ldflags", stamp, "-o", f"{folder}{os.sep}",
                        "./cmd/fluxtrace"], cwd=self.root, env={**os.environ, "CGO_ENABLED": "0"}, check=True)
        return folder

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
