"""Print the lowest version of each dependency that pyproject.toml allows, for pip."""

import re
import sys
import tomllib

if __name__ == "__main__":
    with open("pyproject.toml", "rb") as file:
        requirements = tomllib.load(file)["project"]["dependencies"]
    for requirement in requirements:
        match = re.match(r"([\w.-]+)\s*>=\s*([\w.]+)", requirement)
        if match is None:
            sys.exit(f"the dependency '{requirement}' must name its lowest version with >=")
        print(f"{match[1]}=={match[2]}")
