"""Prints each lower bound in pyproject.toml as an exact pin, for use as constraints."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirement in (*project["dependencies"], *project["optional-dependencies"]["scip"]):
    bound = re.match(r"([\w.-]+)[^;]*?>=\s*([\w.]+)", requirement)
    if not bound:
        raise SystemExit(f"pyproject.toml gives no lower bound for {requirement}.")
    print(f"{bound[1]}=={bound[2]}")
