"""The encoding of the small files that users write: configs, passwords, tokens and URLs."""

import json


def unicode_encoding(content: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte order mark.

    YAML and JSON share this rule. chardet, which recordings need, would add 25 MB to the daemon.
    """
    return json.detect_encoding(content)
