#!/usr/bin/env python
from smoltweb.cli import main

if __name__ == "__main__":
    main()
