"""Lets `python -m radioloc` stand in for the `radioloc` command."""

from radioloc.cli.main import main

raise SystemExit(main())
