"""Build the package from the facts in settings.ini."""

import re
from configparser import ConfigParser
from pathlib import Path

from packaging.tags import platform_tags
from setuptools import find_packages, setup

config = ConfigParser(default_section="none")
config.read("settings.ini", encoding="utf-8")
settings = config["DEFAULT"]

extras = {name: text.split() for name, text in config["extras"].items()}
not_in_all = {"book", "dev"}
# A requirement's marker cannot ask for a version of glibc, so this is decided by the
# computer that builds the package.
if set(settings["pyopenms_platforms"].split()).isdisjoint(platform_tags()):
    print("pyopenms has no wheel for this platform: 'all' and 'dev' leave it out.")
    not_in_all.add("spectra")
extras["all"] = [
    item for name, items in extras.items() if name not in not_in_all for item in items
]
extras["dev"] += extras["all"] + extras["book"]

init = Path("proteoquant/__init__.py").read_text(encoding="utf-8")
(version,) = re.findall(r'^__version__ = "(.+)"', init, flags=re.M)

# data/ and the templates are installed as proteoquant/bundled/, so that the demo runs
# from a wheel.
folders = sorted({path.parent for path in Path("data").rglob("*") if path.is_file()})
bundled = {
    ".".join(["proteoquant", "bundled", *path.parts[1:]]): path.as_posix()
    for path in folders
}
bundled["proteoquant.bundled.report"] = "nbs/internals/report/templates"

# The marker tells type checkers to read our annotations. nbdev writes only modules, so
# an export into an empty folder lacks it.
Path("proteoquant/py.typed").touch()

setup(
    version=version,
    description=settings["description"],
    long_description=Path("README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    author=settings["author"],
    license_expression=settings["license"],
    python_requires=f">={settings['min_python']}",
    install_requires=settings["requirements"].split(),
    extras_require=extras,
    entry_points={"console_scripts": settings["console_scripts"].split()},
    packages=[*find_packages(include=["proteoquant", "proteoquant.*"]), *bundled],
    package_dir=bundled,
    package_data={name: ["*"] for name in bundled} | {"proteoquant": ["py.typed"]},
)
