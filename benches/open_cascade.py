"""Time Open CASCADE on the STEP file that is named, without the start-up of Python or of the library.

The last line printed holds the seconds to read the file, and the seconds to read it and build its shapes.
"""

import sys
import time

from OCP.IFSelect import IFSelect_ReturnStatus
from OCP.STEPControl import STEPControl_Reader


def main() -> None:
    reader = STEPControl_Reader()
    started = time.perf_counter()
    if reader.ReadFile(sys.argv[1]) != IFSelect_ReturnStatus.IFSelect_RetDone:
        sys.exit(f"Open CASCADE cannot read {sys.argv[1]}")
    read = time.perf_counter()
    if reader.TransferRoots() == 0:
        sys.exit(f"Open CASCADE found no shape in {sys.argv[1]}")
    print(f"\n{read - started} {time.perf_counter() - started}", flush=True)


if __name__ == "__main__":
    main()
