"""Compile many small libraries quickly: unoptimised, and with a precompiled header."""

import re
import shlex
import subprocess
from pathlib import Path

from environment_bridge.backends.cpp import compiler


def quick_build_flags(folder):
    """Precompile the standard headers into `folder`, and give the flags that use them."""
    template = Path(compiler.__file__).parent / "templates" / "library.cpp"
    folder.mkdir(parents=True, exist_ok=True)
    header = folder / "standard.h"
    header.write_text("\n".join(re.findall(r"^#include <.*>", template.read_text("utf-8"), re.M)))
    flags = [flag for flag in compiler._FLAGS if flag != "-shared"]
    subprocess.run(
        [*compiler.find_compiler(), *flags, "-O0", "-x", "c++-header", header], check=True
    )
    return f"-O0 -include {shlex.quote(str(header))}"
