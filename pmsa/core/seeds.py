"""Independent random streams from one seed."""

import hashlib


def derive_seed(*parts: int) -> int:
    """A 63-bit seed that depends only on `parts`, such as (seed, sample, tree node)."""
    text = b",".join([b"%d" % part for part in parts])
    return int.from_bytes(hashlib.blake2b(text, digest_size=8).digest()) >> 1
