#!/usr/bin/env python
from labpool.cli import main

if __name__ == "__main__":
    main()
