"""`python -m lifecube` is the `lifecube` command."""

from lifecube.cli import main

if __name__ == "__main__":
    main()
