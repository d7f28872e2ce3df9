"""python -m fluxtrace is the fluxtrace command, for an environment that is not on the PATH."""
import os
import subprocess
import sys

from ._program import locate

if __name__ == "__main__":
    command = [locate(), *sys.argv[1:]]
    if os.name == "nt":  # Windows has no true exec
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)
