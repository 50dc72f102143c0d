"""Benchmarks print Markdown, which goes into a guide's "Measured" section as it is."""


def print_header(*titles):
    print()
    print_row(*titles)
    print("|---" * len(titles) + "|")


def print_row(*cells, decimals=2):
    texts = [f"{cell:.{decimals}f}" if isinstance(cell, float) else str(cell) for cell in cells]
    print("|", " | ".join(texts), "|", flush=True)
