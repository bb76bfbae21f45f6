import sys

from dynadmm_ros.cli import main

sys.exit(main())
